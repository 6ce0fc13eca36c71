import { frontends } from "../../../../formats/models/frontends.ts";
import type { UploadOptions, UploadReply } from "../../page/messages.ts";
import { type Child, h, patch } from "../dom.ts";
import { bytes } from "../figures.ts";
import { icon } from "../icons.ts";
import { notice } from "../notice.ts";
import { call, inWords } from "./registry.ts";
import type { Overview, Screen } from "./screen.ts";

type Kind = "problem" | "grid" | "program" | "table" | "unknown";

const NUMBERS = ["agents", "l1", "l2", "delta", "holdout", "tol"];

/** Only to choose the fields to offer. The registry decides what a file is. */
function kindOf({ name }: File): Kind {
  const extension = /\.(\w+)(\.gz)?$/i.exec(name)?.[1].toLowerCase() ?? "";
  if (["yaml", "yml", "json"].includes(extension)) return "problem";
  if (["csv", "tsv", "tab", "libsvm", "svm", "xlsx", "dta"].includes(extension)) return "table";
  if (["lp", "mps", "qps"].includes(extension)) return "program";
  return ["m", "mat"].includes(extension) ? "grid" : "unknown";
}

const field = (label: string, control: Child): HTMLElement =>
  h("label", { class: "field" }, h("span", {}, label), control);
const text = (name: string, placeholder: string): HTMLElement => h("input", { name, placeholder, spellcheck: "false" });
const number = (name: string, placeholder: string, step = "any"): HTMLElement =>
  h("input", { name, placeholder, type: "number", min: step === "any" ? 0 : 1, step });
const tick = (name: string, label: string): HTMLElement =>
  h("label", { class: "tick" }, h("input", { name, type: "checkbox" }), label);
const options = (values: readonly string[]): Child => values.map((value) => h("option", { value }, value));
const choice = (name: string, unset: string, values: readonly string[]): HTMLElement =>
  h("select", { name }, h("option", { value: "" }, unset), options(values));

function optionsIn(form: HTMLFormElement): UploadOptions {
  const filled = [...new FormData(form)].flatMap(([name, value]) =>
    typeof value === "string" && value.trim() ? [[name, value.trim()]] : [],
  );
  const typed = filled.map(([name, value]) => {
    if (["ignore", "categorical", "na"].includes(name)) return [name, value.split(",").map((item) => item.trim())];
    if (name === "header") return [name, value === "names"];
    return [
      name,
      ["intercept", "standardize", "numericTarget", "relax"].includes(name)
        ? true
        : NUMBERS.includes(name)
          ? Number(value)
          : value,
    ];
  });
  return Object.fromEntries(typed);
}

function hostsNote({ hosts, canChange }: Overview): Child {
  if (!canChange) return notice("info", "Read-only.", "Sign in with the main token to start a run.");
  if (hosts.some(({ up }) => up)) return undefined;
  const command = h("code", {}, `proxmesh agent --registry ${new URL(".", location.href).href.replace(/\/$/, "")}`);
  return notice("warn", "No host is up.", "A run will wait until you start one: ", command);
}

export function createUploadScreen(methods: readonly string[], onRun: (id: string) => void): Screen {
  let file: File | undefined;
  let isSending = false;
  const picker = h("input", { type: "file", class: "unseen", "aria-label": "Problem file, grid or table" });
  const prompt = h("span", { class: "prompt" });
  const [heading, standing] = [h("h1", {}, "Solve a problem"), h("div", { class: "notices" })];
  const outcome = h("div", { class: "notices", role: "alert" });
  const agents = h("fieldset", { class: "contents" }, field("Agents", number("agents", "automatic", "1")));
  const model = choice("model", "choose…", frontends.find(({ key }) => key === "table")?.variants ?? []);
  const grid = h("fieldset", { class: "contents" }, field("Power flow", choice("model", "dc", ["ac"])));
  const table = h(
    "fieldset",
    { class: "fields" },
    h("legend", {}, "What to fit"),
    field("Model", model),
    field("Target column", text("target", "the last")),
    field("Columns to ignore", text("ignore", "none")),
    field("Columns of codes", text("categorical", "none")),
    field("Missing cells", choice("missing", "refuse", ["drop", "mean"])),
    field("Missing codes", text("na", "NA, NaN, ? ...")),
    field("First row", choice("header", "detect", ["names", "data"])),
    field("Share held out", number("holdout", "none")),
    field("Topology", text("topology", "ring")),
    field("L1 penalty", number("l1", "default")),
    field("L2 penalty", number("l2", "default")),
    field("Huber width", number("delta", "default")),
    field("Decimal mark", choice("decimal", "detect", ["point", "comma"])),
    field("Encoding", text("encoding", "detect")),
    tick("intercept", "Fit an intercept"),
    tick("standardize", "Standardize"),
    tick("numericTarget", "Regress on two values as numbers"),
  );
  const program = h(
    "fieldset",
    { class: "fields" },
    h("legend", {}, "How to read it"),
    field("Owners of the variables", choice("blocks", "blocks of one size", ["prefix"])),
    tick("relax", "Relax integers"),
  );
  const solving = h(
    "fieldset",
    { class: "fields" },
    h("legend", {}, "How to solve it"),
    field("Method", choice("method", "automatic", methods)),
    agents,
    grid,
    field("Tolerance", number("tol", "1e-6")),
    field("Least time per round", text("pace", "such as 20ms")),
  );
  const submit = h("button", { type: "submit", class: "primary" }, "Solve");
  const drop = h("label", { class: "drop" }, picker, icon("upload"), prompt);
  const all = h("fieldset", { class: "stack" }, drop, outcome, table, program, solving, h("div", {}, submit));
  const form = h("form", { class: "card upload" }, all);

  function render(): void {
    const kind = file && kindOf(file);
    const offer = (fields: HTMLFieldSetElement, isOffered: boolean): void =>
      void Object.assign(fields, { hidden: !isOffered, disabled: !isOffered });
    offer(table, kind === "table" || kind === "unknown");
    model.toggleAttribute("required", kind === "table");
    offer(grid, kind === "grid");
    offer(program, kind === "program");
    offer(agents, kind !== "problem");
    submit.textContent = isSending ? "Reading the file…" : "Solve";
    patch(
      prompt,
      h("strong", {}, file?.name ?? "Drop a file here, or choose one"),
      h(
        "span",
        { class: "muted" },
        file
          ? `${bytes(file.size)} · drop or choose another`
          : "A problem (.yaml, .json), a MATPOWER grid (.m, .mat), a program (.lp, .mps) or a table (.csv, .xlsx, .dta, LIBSVM)",
      ),
    );
  }

  /** The readers name an option by its flag, which is also the name of its field. */
  function refuse(refusal: string): void {
    patch(outcome, notice("bad", "This cannot be solved as it is.", h("samp", {}, refusal)));
    const names = [...refusal.matchAll(/(?:--|`|^(?=\w+:))(\w+)/g)];
    const blamed = names.map(([, name]) => form.querySelector(`[name="${name}"]:enabled`)).find(Boolean);
    if (blamed instanceof HTMLElement) blamed.focus();
  }

  async function send(): Promise<void> {
    if (isSending) return;
    if (!file) return patch(outcome, notice("warn", "Choose a file first."));
    isSending = true;
    patch(outcome);
    render();
    try {
      const query = new URLSearchParams({ name: file.name, options: JSON.stringify(optionsIn(form)) });
      // Read here, so that a folder or a file that has changed since it was chosen is not taken for a lost registry.
      const content = await file.arrayBuffer().catch(() => undefined);
      const reply: UploadReply = content
        ? await call("POST", `page/upload?${query}`, new Blob([content]))
        : { refusal: `${file.name}: cannot be read. If it has changed, choose it again.` };
      if ("id" in reply) onRun(reply.id);
      else refuse(reply.refusal);
    } catch (error) {
      patch(outcome, notice("bad", "The file was not taken.", inWords(error)));
    }
    isSending = false;
    render();
  }

  function choose(chosen: File): void {
    file = chosen;
    patch(outcome);
    render();
  }

  picker.onchange = () => {
    if (picker.files?.[0]) choose(picker.files[0]);
    // Choosing the same file again, after mending it, must count as a change.
    picker.value = "";
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    void send();
  };
  render();
  document.title = "New run · proxmesh";
  const lead = h(
    "p",
    { class: "muted" },
    "The registry reads the file, spreads its agents over the hosts, and shows them converge.",
  );
  return {
    element: h("div", { class: "stack narrow" }, h("header", {}, heading, lead), standing, form),
    refresh(overview) {
      heading.textContent = overview.runs.length > 0 ? "Solve a problem" : "No runs yet";
      all.disabled = !overview.canChange;
      patch(standing, hostsNote(overview));
    },
    takeFile(dropped) {
      choose(dropped);
      submit.focus();
    },
  };
}

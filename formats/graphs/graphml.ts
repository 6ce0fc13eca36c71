import { createRequire } from "node:module";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import type { Drawing } from "./drawing.ts";

interface XmlElement {
  readonly lineNumber: number;
  readonly textContent: string;
  readonly parentNode: XmlElement;
  getAttribute(name: string): string | null;
  getElementsByTagNameNS(namespace: string, name: string): ArrayLike<XmlElement>;
}

interface XmlDom {
  DOMParser: new (options: object) => { parseFromString(text: string, type: string): XmlElement };
}

/** Read as plain XML: graphology's reader gives no line numbers, and refuses the repeated edge ids of NetworkX. */
export function parseGraphml(text: string, name: string): Drawing {
  // Loaded here, so that no other input pays for it.
  const { DOMParser } = createRequire(import.meta.url)("@xmldom/xmldom") as XmlDom;
  const locator = { lineNumber: 1 };
  let fault: string | undefined;
  const errorHandler = (_level: string, message: string): void => {
    const cause = message.replace(/^\[xmldom \w+\]\s*/, "").split("\n")[0];
    fault ??= `${name}:${locator.lineNumber}: is not well-formed XML: ${cause}`;
  };
  const document = new DOMParser({ locator, errorHandler }).parseFromString(text, "application/xml");
  if (!/<\/(\w+:)?graphml\s*>/.test(text))
    fault = `${name}: has no closing </graphml>; it is cut short, or not GraphML`;
  if (fault) throw new InputError(fault);

  const all = (tag: string): XmlElement[] => Array.from(document.getElementsByTagNameNS("*", tag));
  const need = (element: XmlElement, attribute: string): string => {
    const value = element.getAttribute(attribute);
    if (!value) throw new InputError(`${name}:${element.lineNumber}: this element has no ${attribute}`);
    return value;
  };
  const [hyperedge] = all("hyperedge");
  if (hyperedge) throw new InputError(`${name}:${hyperedge.lineNumber}: a hyperedge is not a link; write it as edges`);
  const labelKeys = all("key")
    .filter((key) => /^(label|name)$/i.test(key.getAttribute("attr.name") ?? ""))
    .map((key) => key.getAttribute("id"));
  const labels = new Map(
    all("data")
      .filter((data) => labelKeys.includes(data.getAttribute("key")))
      .map((data) => [data.parentNode, data.textContent.trim()]),
  );
  return {
    nodes: all("node").map((node) => ({ id: need(node, "id"), label: labels.get(node), line: node.lineNumber })),
    edges: all("edge").map((edge) => ({
      source: need(edge, "source"),
      target: need(edge, "target"),
      line: edge.lineNumber,
    })),
  };
}

import type { Command } from "commander";
import { examples, repeatedFlag } from "./flags.ts";
import { note, print, printJson, tableLines, timeText } from "./output.ts";
import { addClientFlags, type ClientFlags, clientFor } from "./service-flags.ts";

/** Members are often added by the script that has just started the registry. */
const STARTING_MS = 10_000;

export function register(program: Command): void {
  const member = program
    .command("member")
    .summary("give each organisation a token of its own")
    .description("Add, list and revoke the members of a network. Adding and revoking need the network's token.")
    .addHelpText(
      "after",
      examples(
        ["proxmesh member add north > north.token", "A token for north's hosts and runs"],
        ["proxmesh member revoke north", "End its sockets, and refuse its token"],
      ),
    );
  const commands = [
    member
      .command("add")
      .description("Print a new member's token, which it uses as PROXMESH_TOKEN. It cannot be shown again.")
      .argument("<name>", "its hosts and parts may be called NAME, or NAME-2 and the like")
      .option("--agent <name>", "another name that its hosts and parts may have; may be repeated", repeatedFlag)
      .action(async (name: string, flags: ClientFlags & { agent?: string[] }) => {
        print([await (await clientFor(flags, { retryMs: STARTING_MS })).addMember(name, flags.agent)]);
      }),
    member
      .command("list")
      .description("List the members, with their hosts that are up and their public keys.")
      .option("--json", "print them as JSON")
      .action(async (flags: ClientFlags & { json?: boolean }) => {
        const members = await (await clientFor(flags)).members();
        const rows = members.map(({ name, addedAt, hosts, agents, publicKey = "" }) => [
          name,
          timeText(addedAt),
          hosts.join(", "),
          agents.join(", "),
          publicKey,
        ]);
        if (flags.json) printJson(members);
        else
          print(
            rows.length === 0
              ? ["No members yet."]
              : tableLines([["name", "added (UTC)", "hosts", "other names", "public key"], ...rows]),
          );
      }),
    member
      .command("revoke")
      .description(
        "Refuse a member's token from now on, and end the sockets of its hosts. Runs that it submitted go on.",
      )
      .argument("<name>", "the member")
      .action(async (name: string, flags: ClientFlags) => {
        await (await clientFor(flags)).revokeMember(name);
        note(`${name} is revoked`);
      }),
  ];
  for (const command of commands) addClientFlags(command);
}

// Kubernetes' own API server and controllers, on loopback. There is no node, so a pod is made but never becomes ready.
import { spawnSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect } from "vitest";
import { writeCertificates } from "../../../deploy/certificates.ts";
import { launch, scratch, until } from "../../cli/run.ts";

export const hasControlPlane = ["etcd", "kube-apiserver", "kube-controller-manager", "kubectl"].every(
  (program) => spawnSync("sh", ["-c", `command -v ${program}`]).status === 0,
);

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** `attempt` runs kubectl, and `kubectl` also expects it to succeed and gives what it printed. */
export async function startControlPlane(gates) {
  const [store, peers, port] = await freePorts(3);
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const cwd = scratch({
    "accounts.key": privateKey.export({ format: "pem", type: "sec1" }),
    "tokens.csv": "test-token,admin,admin,system:masters\n",
    config: {
      ...{ apiVersion: "v1", kind: "Config", "current-context": "test" },
      clusters: [{ name: "test", cluster: { server: `https://127.0.0.1:${port}`, "certificate-authority": "ca.crt" } }],
      users: [{ name: "admin", user: { token: "test-token" } }],
      contexts: [{ name: "test", context: { cluster: "test", user: "admin", namespace: "proxmesh" } }],
    },
  });
  await writeCertificates(cwd, ["api"], 1);
  const [storeUrl, peerUrl] = [store, peers].map((each) => `http://127.0.0.1:${each}`);
  const config = `--kubeconfig=${join(cwd, "config")}`;
  const start = (program, ...args) => launch(program, args.flat(), { cwd });
  const attempt = (...args) => start("kubectl", config, "--cache-dir=cache", args).ended;

  start(
    "etcd",
    ["--unsafe-no-fsync", `--listen-client-urls=${storeUrl}`, `--advertise-client-urls=${storeUrl}`],
    [
      `--listen-peer-urls=${peerUrl}`,
      `--initial-advertise-peer-urls=${peerUrl}`,
      `--initial-cluster=default=${peerUrl}`,
    ],
  );
  const server = start(
    "kube-apiserver",
    [`--etcd-servers=${storeUrl}`, `--secure-port=${port}`, "--bind-address=127.0.0.1", `--feature-gates=${gates}`],
    ["--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.0.0.0/24"],
    ["--tls-cert-file=api.crt", "--tls-private-key-file=api.key", "--token-auth-file=tokens.csv"],
    ["--service-account-key-file=accounts.key", "--service-account-signing-key-file=accounts.key"],
    ["--service-account-issuer=test", "--disable-admission-plugins=ServiceAccount"],
  );
  await until(async () => {
    expect(server.child.exitCode, server.output.stderr).toBeNull();
    await new Promise((resolve) => setTimeout(resolve, 300));
    return (await attempt("get", "--raw=/readyz")).status === 0;
  }, "the API server");
  start(
    "kube-controller-manager",
    [config, "--secure-port=0", "--leader-elect=false", `--feature-gates=${gates}`, "--kube-api-qps=500"],
    "--controllers=statefulset,deployment,replicaset,job,garbagecollector",
  );
  const kubectl = async (...args) => {
    const { status, stdout, stderr } = await attempt(...args);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  return { attempt, kubectl };
}

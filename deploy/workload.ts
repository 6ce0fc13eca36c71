// The Kubernetes objects around one container.
import { digest } from "./stack.ts";

export interface Manifest {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: { readonly name: string };
  readonly [key: string]: unknown;
}

/** One key of a Secret as a file, or a ConfigMap as a folder. A pod is replaced when the `content` of any changes. */
export type Mount = { readonly at: string; readonly content: unknown } & (
  | { readonly secret: string; readonly key: string }
  | { readonly configMap: string }
);

export interface Workload {
  readonly name: string;
  /** The Service that it belongs to; its own name by default. */
  readonly component?: string;
  readonly image: string;
  readonly user: number;
  readonly args?: readonly string[];
  readonly variables?: Readonly<Record<string, string>>;
  readonly mounts: readonly Mount[];
  /** `data` is the folder that outlives the pod. */
  readonly serves?: Readonly<{ port: number; livePath: string; readyPath: string; data: string }>;
  /** The limit. */
  readonly memoryMiB: number;
}

interface PodTemplate {
  readonly metadata: { readonly labels: Record<string, string>; readonly annotations: Record<string, string> };
  readonly spec: Record<string, unknown>;
}

function componentLabels(component: string): Record<string, string> {
  return { "app.kubernetes.io/name": "proxmesh", "app.kubernetes.io/component": component };
}

function probes({ livePath, readyPath }: NonNullable<Workload["serves"]>): Record<string, unknown> {
  const probe = (path: string, periodSeconds: number, failureThreshold: number): unknown => ({
    httpGet: { path, port: "http" },
    periodSeconds,
    timeoutSeconds: 5,
    failureThreshold,
  });
  return {
    startupProbe: probe(livePath, 2, 150),
    livenessProbe: probe(livePath, 10, 6),
    readinessProbe: probe(readyPath, 5, 3),
  };
}

export function podTemplate(workload: Workload): PodTemplate {
  const { name, component = name, image, user, args, variables, mounts, serves, memoryMiB } = workload;
  const labels = { ...componentLabels(component), "app.kubernetes.io/instance": name };
  const volumes = mounts.map((mount, k) =>
    "secret" in mount
      ? { name: `file-${k}`, secret: { secretName: mount.secret, items: [{ key: mount.key, path: mount.key }] } }
      : { name: `file-${k}`, configMap: { name: mount.configMap } },
  );
  const container = {
    name,
    image,
    args,
    env: variables && Object.entries(variables).map(([key, value]) => ({ name: key, value })),
    ...(serves && { ports: [{ name: "http", containerPort: serves.port }], ...probes(serves) }),
    // No limit on the processor: one throttled agent would slow them all.
    resources: { requests: { cpu: "100m", memory: "160Mi" }, limits: { memory: `${memoryMiB}Mi` } },
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
    volumeMounts: [
      ...(serves ? [{ name: "data", mountPath: serves.data }] : []),
      { name: "tmp", mountPath: "/tmp" },
      ...mounts.map((mount, k) => ({
        name: `file-${k}`,
        mountPath: mount.at,
        subPath: "key" in mount ? mount.key : undefined,
        readOnly: true,
      })),
    ],
  };
  const spread = { topologyKey: "kubernetes.io/hostname", maxSkew: 1, whenUnsatisfiable: "ScheduleAnyway" };
  return {
    metadata: { labels, annotations: { "proxmesh/files": digest(mounts.map(({ content }) => content)) } },
    spec: {
      automountServiceAccountToken: false,
      // Otherwise a Service called proxmesh would set PROXMESH_PORT.
      enableServiceLinks: false,
      securityContext: {
        ...{ runAsNonRoot: true, runAsUser: user, runAsGroup: user, fsGroup: user },
        seccompProfile: { type: "RuntimeDefault" },
      },
      ...(component !== name && {
        topologySpreadConstraints: [{ ...spread, labelSelector: { matchLabels: componentLabels(component) } }],
      }),
      containers: [container],
      volumes: [{ name: "tmp", emptyDir: {} }, ...volumes],
    },
  };
}

export function statefulSet(workload: Workload): Manifest {
  const template = podTemplate(workload);
  const claim = { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "2Gi" } } };
  return {
    apiVersion: "apps/v1",
    kind: "StatefulSet",
    metadata: { name: workload.name },
    spec: {
      serviceName: workload.component ?? workload.name,
      replicas: 1,
      // By default a pod is replaced only once it is ready, which a broken one never is.
      podManagementPolicy: "Parallel",
      // Where the feature MaxUnavailableStatefulSet is on, the broken pod itself uses up the default of 1. Elsewhere this is dropped.
      updateStrategy: { type: "RollingUpdate", rollingUpdate: { maxUnavailable: 2 } },
      selector: { matchLabels: template.metadata.labels },
      template,
      volumeClaimTemplates: [{ metadata: { name: "data" }, spec: claim }],
    },
  };
}

/** Headless, and with unready pods too: hosts must find each other while the registry is away. */
export function service(component: string, port: number): Manifest {
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: { name: component },
    spec: {
      clusterIP: "None",
      publishNotReadyAddresses: true,
      selector: componentLabels(component),
      ports: [{ name: "http", port, targetPort: "http" }],
    },
  };
}

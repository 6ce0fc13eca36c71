# Written by `proxmesh deploy compose`, which overwrites any change.

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:${PROXMESH_NO_NEW_PRIVILEGES:-false}"]
  logging:
    driver: json-file
    options:
      max-size: 10m
      max-file: "2"

x-proxmesh: &proxmesh
  <<: *confined
  image: proxmesh:0.1.0
  pull_policy: never
  read_only: true

x-server: &server
  <<: *proxmesh
  environment:
    PROXMESH_REGISTRY: http://registry:7400
    PROXMESH_TOKEN_FILE: /secrets/full/token
    PROXMESH_READ_TOKEN_FILE: /secrets/read/token
    PROXMESH_HOST: 0.0.0.0
    PROXMESH_PORT: "7400"
    PROXMESH_DATA: /data
  dns_opt: ["timeout:1", "attempts:1"]
  tmpfs: [/tmp]
  healthcheck:
    test:
      - CMD
      - bash
      - -c
      - exec 3<>/dev/tcp/127.0.0.1/7400 && printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3 && head -n 1 <&3 | grep -q ' 200'
    interval: 5s
    timeout: 5s
    retries: 5
    start_period: 2m
  depends_on:
    tokens:
      condition: service_completed_successfully

services:
  tokens:
    <<: *proxmesh
    build:
      context: ../../..
      args: [NODE_IMAGE, PACKAGES_IMAGE]
    restart: "no"
    command: [deploy, tokens]
    network_mode: none
    volumes: ["token:/secrets/full", "read-token:/secrets/read"]

  registry:
    <<: *server
    command: [registry]
    ports: ["127.0.0.1:${PROXMESH_REGISTRY_PORT:-7400}:7400"]
    volumes: ["registry:/data", "token:/secrets/full:ro", "read-token:/secrets/read:ro"]

  player:
    <<: *proxmesh
    entrypoint: [sh, -c, 'echo "$$WELCOME" && exec proxmesh "$$@"', sh]
    command:
      - submit
      - --name=stack
      - --wait-for-registry=24h
      - --method=${PROXMESH_METHOD:-auto}
      - --staleness=${PROXMESH_STALENESS:-2}
      - --pace=${PROXMESH_PACE:-100ms}
      - --disconnect-after=1800000ms
      - --scenario=/stack/scenario.json
      - --masked
      - --loop
    environment:
      PROXMESH_REGISTRY: http://registry:7400
      PROXMESH_TOKEN_FILE: /secrets/full/token
      WELCOME: |
        Dashboards   http://127.0.0.1:${PROXMESH_GRAFANA_PORT:-3000}
        Prometheus   http://127.0.0.1:${PROXMESH_PROMETHEUS_PORT:-9090}
        Live page    http://127.0.0.1:${PROXMESH_REGISTRY_PORT:-7400}
        Its token    docker compose exec registry cat /secrets/read/token
        Cut a link   docker compose exec chaos proxmesh chaos cut oak elm
        Heal it      docker compose exec chaos proxmesh chaos heal
    labels:
      proxmesh.files: sha256:2a51ffaaba8b5065
    volumes: ["token:/secrets/full:ro", "./scenario.json:/stack/scenario.json:ro,z"]
    depends_on:
      registry:
        condition: service_healthy
      agent-oak:
        condition: service_healthy
      agent-elm:
        condition: service_healthy
      agent-ash:
        condition: service_healthy
      agent-fir:
        condition: service_healthy

  prometheus:
    <<: *confined
    image: ${PROXMESH_PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    ports: ["127.0.0.1:${PROXMESH_PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - prometheus:/prometheus
      - ../../../deploy/prometheus:/etc/prometheus:ro,z
      - read-token:/secrets/read:ro
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 2m
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=7d
      - --storage.tsdb.retention.size=1GB
      - --log.level=warn
    environment:
      http_proxy: ""
      HTTP_PROXY: ""
    depends_on:
      tokens:
        condition: service_completed_successfully

  grafana:
    <<: *confined
    image: ${PROXMESH_GRAFANA_IMAGE:-grafana/grafana:12.3.1}
    ports: ["127.0.0.1:${PROXMESH_GRAFANA_PORT:-3000}:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ../../../deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro,z
      - ../../../deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro,z
      - ../../../deploy/grafana/dashboards:/etc/grafana/dashboards:ro,z
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 2m
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/convergence.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_LOG_LEVEL: warn
      http_proxy: ""
      HTTP_PROXY: ""

  chaos:
    <<: *server
    command: [chaos, controller]
    labels:
      proxmesh.files: sha256:af80fcb4116ca90e
    volumes:
      - chaos:/chaos
      - ./stack.json:/stack/stack.json:ro,z
      - token:/secrets/full:ro
      - read-token:/secrets/read:ro

  agent-oak:
    <<: *server
    command:
      - agent
      - --name=agent-oak
      - --advertise=http://agent-oak:7400
      - --part=/stack/part.yaml
      - --masked
      - --allow-faults
    labels:
      proxmesh.files: sha256:62fb695df2f6c4c4
    volumes:
      - agent-oak:/data
      - ./parts/agent-oak.yaml:/stack/part.yaml:ro,z
      - token:/secrets/full:ro
      - read-token:/secrets/read:ro

  chaos-oak:
    <<: *proxmesh
    command: [chaos, sidecar, agent-oak]
    network_mode: service:agent-oak
    user: "0:1000"
    cap_add: [NET_ADMIN]
    working_dir: /
    volumes: ["chaos:/chaos"]

  agent-elm:
    <<: *server
    command:
      - agent
      - --name=agent-elm
      - --advertise=http://agent-elm:7400
      - --part=/stack/part.yaml
      - --masked
      - --allow-faults
    labels:
      proxmesh.files: sha256:70f7296ebd5e9f99
    volumes:
      - agent-elm:/data
      - ./parts/agent-elm.yaml:/stack/part.yaml:ro,z
      - token:/secrets/full:ro
      - read-token:/secrets/read:ro

  chaos-elm:
    <<: *proxmesh
    command: [chaos, sidecar, agent-elm]
    network_mode: service:agent-elm
    user: "0:1000"
    cap_add: [NET_ADMIN]
    working_dir: /
    volumes: ["chaos:/chaos"]

  agent-ash:
    <<: *server
    command:
      - agent
      - --name=agent-ash
      - --advertise=http://agent-ash:7400
      - --part=/stack/part.yaml
      - --masked
      - --allow-faults
    labels:
      proxmesh.files: sha256:9c3630ce1b4db9a2
    volumes:
      - agent-ash:/data
      - ./parts/agent-ash.yaml:/stack/part.yaml:ro,z
      - token:/secrets/full:ro
      - read-token:/secrets/read:ro

  chaos-ash:
    <<: *proxmesh
    command: [chaos, sidecar, agent-ash]
    network_mode: service:agent-ash
    user: "0:1000"
    cap_add: [NET_ADMIN]
    working_dir: /
    volumes: ["chaos:/chaos"]

  agent-fir:
    <<: *server
    command:
      - agent
      - --name=agent-fir
      - --advertise=http://agent-fir:7400
      - --part=/stack/part.yaml
      - --masked
      - --allow-faults
    labels:
      proxmesh.files: sha256:cf2565396d247d82
    volumes:
      - agent-fir:/data
      - ./parts/agent-fir.yaml:/stack/part.yaml:ro,z
      - token:/secrets/full:ro
      - read-token:/secrets/read:ro

  chaos-fir:
    <<: *proxmesh
    command: [chaos, sidecar, agent-fir]
    network_mode: service:agent-fir
    user: "0:1000"
    cap_add: [NET_ADMIN]
    working_dir: /
    volumes: ["chaos:/chaos"]

volumes:
  token: {}
  read-token: {}
  registry: {}
  prometheus: {}
  grafana: {}
  agent-oak: {}
  agent-elm: {}
  agent-ash: {}
  agent-fir: {}
  chaos:
    driver_opts:
      type: tmpfs
      device: tmpfs
      o: size=64m,uid=1000,gid=1000,mode=0770

# Three grid operators. Each container sees only its own case and the ties, and writes its answer to its own volume.
# In a checkout: docker compose -f examples/operators/docker-compose.yml up

x-proxmesh: &proxmesh
  image: proxmesh:0.1.0
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  environment:
    PROXMESH_REGISTRY: http://registry:7400
    PROXMESH_TOKEN_FILE: /secrets/full/token
    PROXMESH_HOST: 0.0.0.0
    PROXMESH_PORT: "7400"
    PROXMESH_DATA: /data/state

x-service: &service
  <<: *proxmesh
  restart: unless-stopped
  depends_on:
    tokens:
      condition: service_completed_successfully

services:
  tokens:
    <<: *proxmesh
    build:
      context: ../..
      args: [NODE_IMAGE, PACKAGES_IMAGE]
    command: [deploy, tokens]
    network_mode: none
    volumes: ["token:/secrets/full", "read-token:/secrets/read"]

  registry:
    <<: *service
    command: [registry]
    ports: ["127.0.0.1:${PROXMESH_REGISTRY_PORT:-7400}:7400"]
    volumes: ["registry:/data", "token:/secrets/full:ro"]

  north:
    <<: *service
    command: agent --part /own/north.m --ties /own/ties.csv --advertise http://north:7400 --csv tables --out solved.m
    volumes:
      - north:/data
      - token:/secrets/full:ro
      - ./north.m:/own/north.m:ro,z
      - ./ties.csv:/own/ties.csv:ro,z

  south:
    <<: *service
    command: agent --part /own/south.m --ties /own/ties.csv --advertise http://south:7400 --csv tables --out solved.m
    volumes:
      - south:/data
      - token:/secrets/full:ro
      - ./south.m:/own/south.m:ro,z
      - ./ties.csv:/own/ties.csv:ro,z

  east:
    <<: *service
    command: agent --part /own/east.m --ties /own/ties.csv --advertise http://east:7400 --csv tables --out solved.m
    volumes:
      - east:/data
      - token:/secrets/full:ro
      - ./east.m:/own/east.m:ro,z
      - ./ties.csv:/own/ties.csv:ro,z

  submit:
    <<: *service
    restart: "no"
    command: submit --model ${PROXMESH_MODEL:-dc} --wait-for-registry 10m
    volumes: ["token:/secrets/full:ro"]

volumes: { token: {}, read-token: {}, registry: {}, north: {}, south: {}, east: {} }

# Flies the stack that `proxmesh deploy compose` writes for convoy.yaml in closed loop, with the player as the plant.
# This folder's files go beside the stack's Compose file: see docs/control.md.
services:
  player:
    restart: unless-stopped
    entrypoint: [sh, -c, 'echo "$$WELCOME" && exec node "$$@"', sh]
    command: [/app/convoy/fly.mjs, --stack, --steps=Infinity, --plot=/plot/convoy.svg]
    stop_signal: SIGKILL
    tmpfs: ["/plot:uid=1000,gid=1000"]
    volumes:
      - ./convoy.yaml:/app/convoy/convoy.yaml:ro,z
      - ./fly.mjs:/app/convoy/fly.mjs:ro,z
      - ./plant.mjs:/app/convoy/plant.mjs:ro,z

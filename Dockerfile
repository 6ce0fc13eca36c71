# Both arguments can name another image. One that already holds /app/node_modules, or tc and nft, skips that download,
# so the build also runs with no network.
ARG NODE_IMAGE=node:24.16.0-bookworm-slim
ARG PACKAGES_IMAGE=${NODE_IMAGE}

# The context is a checkout, or the built package that `proxmesh deploy` copies beside a stack, which has no lock file.
FROM ${PACKAGES_IMAGE} AS packages
WORKDIR /app
ENV npm_config_ignore_scripts=true npm_config_audit=false npm_config_fund=false npm_config_update_notifier=false
COPY package*.json ./
RUN [ -d node_modules ] || if [ -f package-lock.json ]; then npm ci; else npm install --omit=dev --no-package-lock; fi

FROM packages AS needed
RUN if [ -f package-lock.json ]; then npm prune --omit=dev --offline; fi

FROM packages AS build
COPY . .
RUN if [ -f tsconfig.json ]; then node scripts/setup.mjs; fi && chmod -R a+rX package.json dist && chmod a+x dist/cli/main.js

FROM ${NODE_IMAGE}
# tc and nft are for the chaos sidecar. They can change nothing without NET_ADMIN.
RUN if ! (command -v tc && command -v nft); then \
      apt-get update && apt-get install -y --no-install-recommends iproute2 nftables && rm -rf /var/lib/apt/lists/*; \
    fi \
 && ln -s /app/dist/cli/main.js /usr/local/bin/proxmesh \
 && install -d -o 1000 -g 1000 /data /secrets/full /secrets/read
COPY --from=needed /app/node_modules /app/node_modules
COPY --from=build /app/package.json /app/package.json
COPY --from=build /app/dist /app/dist
ENV NODE_ENV=production
USER 1000:1000
WORKDIR /data
EXPOSE 7400
ENTRYPOINT ["proxmesh"]
CMD ["--help"]

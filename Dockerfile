FROM node:24.11.1-bookworm-slim AS build
WORKDIR /opt/ringtree
COPY package.json package-lock.json .npmrc tsconfig.json asconfig.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY scripts scripts
COPY src src
RUN node scripts/ready.js --installed && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24.11.1-bookworm-slim
COPY --from=build /opt/ringtree/package.json /opt/ringtree/package.json
COPY --from=build /opt/ringtree/node_modules /opt/ringtree/node_modules
COPY --from=build /opt/ringtree/dist /opt/ringtree/dist
COPY public /opt/ringtree/public
COPY grafana /opt/ringtree/grafana
COPY provisioning /opt/ringtree/provisioning
COPY docker/entrypoint.sh /opt/ringtree/entrypoint.sh
COPY docker/healthcheck.js /opt/ringtree/healthcheck.js
COPY docker/ringtree.json /etc/ringtree/ringtree.json
# A new volume takes its owner from the folder that it is mounted on.
RUN chmod 755 /opt/ringtree/dist/cli.js \
 && ln -s /opt/ringtree/dist/cli.js /usr/local/bin/ringtree \
 && mkdir -p /var/lib/ringtree/grafana \
 && mkdir -m 700 /var/lib/ringtree/data \
 && chown -R node:node /var/lib/ringtree

USER node
WORKDIR /var/lib/ringtree
VOLUME /var/lib/ringtree
ENV RINGTREE_CONFIG=/etc/ringtree/ringtree.json
ENV RINGTREE_DATA_DIR=/var/lib/ringtree/data
ENV RINGTREE_LISTEN=0.0.0.0:8082
EXPOSE 8082
HEALTHCHECK --interval=5s --timeout=5s --start-period=5m CMD ["node", "/opt/ringtree/healthcheck.js"]
ENTRYPOINT ["sh", "/opt/ringtree/entrypoint.sh"]
CMD ["serve"]

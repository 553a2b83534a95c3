# An image for an init container: the single executable, with no Node and no npm. See docs/install.md.
FROM node:20-bookworm-slim AS build
WORKDIR /kvtool
COPY . .
RUN npm ci --ignore-scripts && npm run build:standalone

FROM debian:bookworm-slim
COPY --from=build /kvtool/release/kvtool /usr/local/bin/kvtool
COPY --from=build /kvtool/release/LICENSES.txt /usr/share/doc/kvtool/LICENSES.txt
# The user of the official Redis and Valkey images.
USER 999
ENTRYPOINT ["kvtool"]
CMD ["check-aof", "/data", "--fix", "--allow-missing", "--max-loss", "1mb", "--fail-on", "restart-with-care"]

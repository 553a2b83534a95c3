import { isWithin, parseRelease, releases, type Target } from '../target.js';

/**
 * The directives of a configuration, by the releases that take them. The table is exact from 6.2 on, except
 * that nearly all that Redis added between 8.0 and 8.6 counts for 8.0.
 */
const DIRECTIVES: Record<string, string> = {
  '1.0': `acl-pubsub-default aclfile acllog-max-len active-defrag-cycle-max active-defrag-cycle-min
    active-defrag-ignore-bytes active-defrag-max-scan-fields active-defrag-threshold-lower
    active-defrag-threshold-upper active-expire-effort activedefrag activerehashing always-show-logo
    aof-load-truncated aof-rewrite-incremental-fsync aof-use-rdb-preamble aof_rewrite_cpulist
    appendfilename appendfsync appendonly auto-aof-rewrite-min-size auto-aof-rewrite-percentage
    bgsave_cpulist bind bio_cpulist client-output-buffer-limit client-query-buffer-limit
    cluster-allow-reads-when-down cluster-allow-replica-migration cluster-announce-bus-port
    cluster-announce-ip cluster-announce-port cluster-announce-tls-port cluster-config-file
    cluster-enabled cluster-migration-barrier cluster-node-timeout cluster-replica-no-failover
    cluster-replica-validity-factor cluster-require-full-coverage cluster-slave-no-failover
    cluster-slave-validity-factor crash-log-enabled crash-memcheck-enabled daemonize databases
    dbfilename dir disable-thp dynamic-hz hash-max-ziplist-entries hash-max-ziplist-value
    hll-sparse-max-bytes hz ignore-warnings include io-threads io-threads-do-reads jemalloc-bg-thread
    key-load-delay latency-monitor-threshold lazyfree-lazy-eviction lazyfree-lazy-expire
    lazyfree-lazy-server-del lazyfree-lazy-user-del lazyfree-lazy-user-flush lfu-decay-time
    lfu-log-factor list-compress-depth list-max-ziplist-entries list-max-ziplist-size
    list-max-ziplist-value loadmodule logfile loglevel lua-enable-deprecated-api lua-replicate-commands
    lua-time-limit masterauth masteruser maxclients maxmemory maxmemory-eviction-tenacity
    maxmemory-policy maxmemory-samples min-replicas-max-lag min-replicas-to-write min-slaves-max-lag
    min-slaves-to-write no-appendfsync-on-rewrite notify-keyspace-events oom-score-adj
    oom-score-adj-values pidfile port proc-title-template protected-mode proto-max-bulk-len
    rdb-del-sync-files rdb-key-save-delay rdb-save-incremental-fsync rdbchecksum rdbcompression
    rename-command repl-backlog-size repl-backlog-ttl repl-disable-tcp-nodelay repl-diskless-load
    repl-diskless-sync repl-diskless-sync-delay repl-ping-replica-period repl-ping-slave-period
    repl-timeout replica-announce-ip replica-announce-port replica-announced replica-ignore-maxmemory
    replica-lazy-flush replica-priority replica-read-only replica-serve-stale-data replicaof requirepass
    sanitize-dump-payload save sentinel server_cpulist set-max-intset-entries set-proc-title
    slave-announce-ip slave-announce-port slave-ignore-maxmemory slave-lazy-flush slave-priority
    slave-read-only slave-serve-stale-data slaveof slowlog-log-slower-than slowlog-max-len
    stop-writes-on-bgsave-error stream-node-max-bytes stream-node-max-entries supervised syslog-enabled
    syslog-facility syslog-ident tcp-backlog tcp-keepalive timeout tls-auth-clients tls-ca-cert-dir
    tls-ca-cert-file tls-cert-file tls-ciphers tls-ciphersuites tls-client-cert-file tls-client-key-file
    tls-client-key-file-pass tls-cluster tls-dh-params-file tls-key-file tls-key-file-pass tls-port
    tls-prefer-server-ciphers tls-protocols tls-replication tls-session-cache-size
    tls-session-cache-timeout tls-session-caching tracking-table-max-keys unixsocket unixsocketperm
    use-exit-on-panic user watchdog-period zset-max-ziplist-entries zset-max-ziplist-value`,
  '6.0..7.0': `gopher-enabled`,
  '7.0': `aof-disable-auto-gc aof-timestamp-enabled appenddirname bind-source-addr busy-reply-threshold
    cluster-allow-pubsubshard-when-down cluster-announce-hostname cluster-link-sendbuf-limit
    cluster-port cluster-preferred-endpoint-type enable-debug-command enable-module-command
    enable-protected-configs hash-max-listpack-entries hash-max-listpack-value latency-tracking
    latency-tracking-info-percentiles list-max-listpack-size loading-process-events-interval-bytes
    maxmemory-clients propagation-error-behavior repl-diskless-sync-max-replicas
    replica-ignore-disk-write-errors shutdown-on-sigint shutdown-on-sigterm shutdown-timeout
    socket-mark-id zset-max-listpack-entries zset-max-listpack-value`,
  '7.2': `client-default-resp cluster-announce-human-nodename cluster-ping-interval locale-collate
    req-res-logfile set-max-listpack-entries set-max-listpack-value`,
  '7.4/8.0': `aof-rewrite-cpulist bgsave-cpulist bio-cpulist hide-user-data-from-log max-new-connections-per-cycle
    max-new-tls-connections-per-cycle server-cpulist`,
  '8.0': `cluster-compatibility-sample-ratio cluster-slot-migration-handoff-max-lag-bytes
    cluster-slot-migration-max-archived-tasks cluster-slot-migration-sync-buffer-drain-timeout
    cluster-slot-migration-write-pause-timeout key-memory-histograms lazyexpire-nested-arbitrary-keys
    lookahead repl-rdb-channel replica-full-sync-buffer-limit stream-idmp-duration stream-idmp-maxsize
    vset-force-single-threaded-execution`,
  '8.0/8.0': `cluster-slot-stats-enabled prefetch-batch-max-size`,
  '8.0/9.0': `tls-auth-clients-user`,
  '8.4': `aof-load-corrupt-tail-max-size`,
  '8.8': `array-slice-size array-sparse-kmax array-sparse-kmin slowlog-entry-max-argc
    slowlog-entry-max-string-len`,
  '-/7.2': `lua-enable-insecure-api`,
  '-/8.0': `availability-zone cluster-announce-client-ipv4 cluster-announce-client-ipv6 cluster-blacklist-ttl
    debug-context dual-channel-replication-enabled enable-debug-assert events-per-io-thread
    extended-redis-compatibility primaryauth primaryuser unixsocketgroup`,
  '-/8.1': `active-defrag-cycle-us cluster-manual-failover-timeout commandlog-execution-slower-than
    commandlog-large-reply-max-len commandlog-large-request-max-len commandlog-reply-larger-than
    commandlog-request-larger-than commandlog-slow-execution-max-len import-mode log-format
    log-timestamp-format rdb-version-check rdma-bind rdma-completion-vector rdma-port rdma-rx-size`,
  '-/9.0': `cluster-announce-client-port cluster-announce-client-tls-port cluster-databases
    cluster-slot-migration-log-max-len min-io-threads-avoid-copy-reply min-string-size-avoid-copy-reply
    min-string-size-avoid-copy-reply-threaded mptcp repl-mptcp slot-migration-max-failover-repl-bytes`,
  '-/9.1': `cluster-config-save-behavior cluster-message-gossip-perc hash-seed io-threads-always-active
    tls-auto-reload-interval`,
};

const OLDEST_LISTED = parseRelease('6.2');

const RELEASES_BY_NAME = new Map(
  Object.entries(DIRECTIVES).flatMap(([range, names]) =>
    names.split(/\s+/).map((name) => [name, releases(range)]),
  ),
);

export const DIRECTIVE_NAMES: readonly string[] = [...RELEASES_BY_NAME.keys()];

export const isDirective = (name: string): boolean => RELEASES_BY_NAME.has(name);

/** Whether a release takes a directive. Those before 6.2 had some that are not listed, so they pass any unknown name. */
export function hasDirective(target: Target, name: string): boolean {
  const range = RELEASES_BY_NAME.get(name);
  return range ? isWithin(target, range) : target.release < OLDEST_LISTED;
}

# Kafka and Redis are yours to provide. Their addresses and credentials go in the Secret `embalse`.
# With Sentinel, EMBALSE_REDIS_REPLICAS goes there too, or a failover may cost a rebuild.
apiVersion: v1
kind: ConfigMap
metadata:
  name: embalse
  labels: {app.kubernetes.io/name: embalse}
data:
  EMBALSE_PREFIX: embalse
  EMBALSE_LOG_LEVEL: info
  # The names that clients write to the gateway by. Add your ingress's.
  EMBALSE_HOSTS: embalse-gateway,embalse-gateway.embalse,embalse-gateway.embalse.svc,embalse-gateway.embalse.svc.cluster.local
  EMBALSE_TOKENS: /etc/embalse/tokens/tokens.jsonl

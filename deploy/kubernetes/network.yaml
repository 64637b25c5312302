apiVersion: v1
kind: Service
metadata:
  name: embalse-gateway
spec:
  selector: {app.kubernetes.io/name: embalse, app.kubernetes.io/component: gateway}
  ports: [{name: http, port: 8080, targetPort: http}]
---
# Prometheus finds every pod here, ready or not: workers under `probes`, gateways under `http`.
apiVersion: v1
kind: Service
metadata:
  name: embalse-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: embalse}
  ports:
    - {name: probes, port: 9460, targetPort: probes}
    - {name: http, port: 8080, targetPort: http}
---
# A worker's metrics hold figures of single plants and ask for no token, so only the namespace
# `monitoring` may reach them. The gateway checks tokens itself.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: embalse
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: embalse}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080}]
    - ports: [{port: 9460}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}

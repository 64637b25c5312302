# One list, so that the workloads can share their parts through YAML anchors.
apiVersion: v1
kind: List
items:
  - apiVersion: batch/v1
    kind: Job
    metadata:
      name: embalse-topics
    spec:
      # It is safe to repeat, and once it is gone the next apply runs it again.
      ttlSecondsAfterFinished: 300
      template:
        spec:
          restartPolicy: OnFailure
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: &pod-security
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: topics
              image: &image embalse:1.1.0
              command: [embalse, topics, create]
              envFrom: &settings
                - configMapRef: {name: embalse}
                - secretRef: {name: embalse}
              resources: &small
                requests: {cpu: 100m, memory: 256Mi}
                limits: {memory: 1Gi}
              securityContext: &container-security
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - &tmp-mount {name: tmp, mountPath: /tmp}
                - &files-mount {name: files, mountPath: /etc/embalse/files, readOnly: true}
          volumes:
            - &tmp {name: tmp, emptyDir: {}}
            # Certificates, keys and rule overrides, for the settings that name a file.
            - &files {name: files, secret: {secretName: embalse-files, optional: true}}

  # The workers of intake and of outage share the partitions.
  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-intake}
    spec:
      replicas: 2
      selector:
        matchLabels: &intake {app.kubernetes.io/name: embalse, app.kubernetes.io/component: intake}
      template:
        metadata: {labels: *intake}
        spec: &worker
          automountServiceAccountToken: false
          # Service links are variables that start with EMBALSE_, as settings do.
          enableServiceLinks: false
          terminationGracePeriodSeconds: 60
          securityContext: *pod-security
          topologySpreadConstraints: &apart
            - maxSkew: 1
              topologyKey: kubernetes.io/hostname
              whenUnsatisfiable: ScheduleAnyway
              labelSelector: &all {matchLabels: {app.kubernetes.io/name: embalse}}
              matchLabelKeys: [app.kubernetes.io/component]
          containers:
            - name: worker
              image: *image
              command: [embalse, run, $(SERVICE), --host, 0.0.0.0, --port, "9460"]
              env:
                - name: SERVICE
                  valueFrom:
                    fieldRef: {fieldPath: "metadata.labels['app.kubernetes.io/component']"}
              envFrom: *settings
              ports: [{name: probes, containerPort: 9460}]
              startupProbe:
                httpGet: {path: /healthz, port: probes}
                periodSeconds: 5
                failureThreshold: 36
              livenessProbe:
                httpGet: {path: /healthz, port: probes}
                timeoutSeconds: 10
              readinessProbe:
                httpGet: {path: /readyz, port: probes}
                timeoutSeconds: 10
              resources:
                requests: {cpu: 250m, memory: 512Mi}
                limits: {memory: 2Gi}
              securityContext: *container-security
              volumeMounts: [*tmp-mount, *files-mount]
          volumes: [*tmp, *files]

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-outage}
    spec:
      replicas: 3
      selector:
        matchLabels: &outage {app.kubernetes.io/name: embalse, app.kubernetes.io/component: outage}
      template:
        metadata: {labels: *outage}
        spec: *worker

  # These see the whole market, so one replica works and the other stands by.
  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-risk}
    spec:
      replicas: 2
      selector:
        matchLabels: &risk {app.kubernetes.io/name: embalse, app.kubernetes.io/component: risk}
      template:
        metadata: {labels: *risk}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-eve}
    spec:
      replicas: 2
      selector:
        matchLabels: &eve {app.kubernetes.io/name: embalse, app.kubernetes.io/component: eve}
      template:
        metadata: {labels: *eve}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-link}
    spec:
      replicas: 2
      selector:
        matchLabels: &link {app.kubernetes.io/name: embalse, app.kubernetes.io/component: link}
      template:
        metadata: {labels: *link}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-transmission}
    spec:
      replicas: 2
      selector:
        matchLabels: &transmission {app.kubernetes.io/name: embalse, app.kubernetes.io/component: transmission}
      template:
        metadata: {labels: *transmission}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-ledger}
    spec:
      replicas: 2
      selector:
        matchLabels: &ledger {app.kubernetes.io/name: embalse, app.kubernetes.io/component: ledger}
      template:
        metadata: {labels: *ledger}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: embalse-gateway}
    spec:
      replicas: 2
      selector:
        matchLabels: &gateway {app.kubernetes.io/name: embalse, app.kubernetes.io/component: gateway}
      template:
        metadata: {labels: *gateway}
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: *pod-security
          topologySpreadConstraints: *apart
          containers:
            - name: gateway
              image: *image
              command: [embalse, run, gateway, --host, 0.0.0.0, --port, "8080"]
              envFrom: *settings
              ports: [{name: http, containerPort: 8080}]
              startupProbe:
                httpGet: {path: /healthz, port: http}
                periodSeconds: 5
                failureThreshold: 36
              livenessProbe:
                httpGet: {path: /healthz, port: http}
                timeoutSeconds: 10
              readinessProbe:
                httpGet: {path: /readyz, port: http}
                timeoutSeconds: 10
              resources: *small
              securityContext: *container-security
              volumeMounts:
                - *tmp-mount
                - *files-mount
                # The whole folder, since a subPath would never see a token revoked.
                - {name: tokens, mountPath: /etc/embalse/tokens, readOnly: true}
          volumes: [*tmp, *files, {name: tokens, secret: {secretName: embalse-tokens}}]

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: {name: embalse}
    spec:
      maxUnavailable: 1
      unhealthyPodEvictionPolicy: AlwaysAllow
      selector: *all

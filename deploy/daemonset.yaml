# One miner on each node with NVIDIA cards, named after the node. Build the
# Dockerfile, put its image below, fill in the ConfigMap, and apply this file.
#
# To change a setting, edit the ConfigMap and apply again. The miners follow without
# a restart, once the kubelet has passed the change on, which takes about a minute.
#
# Secrets go in variables, which win over the ConfigMap and need a restart:
#
#   kubectl create secret generic btxminer --from-literal=BTXMINER_PASSWORD=YOUR_PASSWORD
apiVersion: v1
kind: ConfigMap
metadata:
  name: btxminer
data:
  btxminer.yaml: |
    # url: [stratum+tcp://POOL:PORT]
    # user: YOUR_ADDRESS
    backend: cuda
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: btxminer
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: btxminer
  template:
    metadata:
      labels:
        app.kubernetes.io/name: btxminer
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      nodeSelector:
        nvidia.com/gpu.present: "true"
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
      # The runtime shows the miner every card of its node, however many there are.
      # To share nodes with other GPU work, ask for nvidia.com/gpu in the limits.
      #
      # No pod starts unless "kubectl get runtimeclass" lists this name. NVIDIA's GPU
      # Operator and k3s create it. Where NVIDIA's runtime is already the nodes'
      # default, delete the line.
      runtimeClassName: nvidia
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: btxminer
          image: btxminer:local
          args: [mine, --config, /etc/btxminer/btxminer.yaml, --watch, --api-listen, "0.0.0.0:9464", --log-format, json]
          envFrom:
            - secretRef:
                name: btxminer
                optional: true
          env:
            - {name: CACHE_DIRECTORY, value: /var/lib/btxminer/cache}
            - name: BTXMINER_WORKER
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
          ports:
            - name: metrics
              containerPort: 9464
          # /healthz fails while the pool is down, which a restart would not mend.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
          livenessProbe:
            httpGet: {path: /summary, port: metrics}
            initialDelaySeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: state, mountPath: /var/lib/btxminer}
            # The whole folder: a subPath would never see a change.
            - {name: settings, mountPath: /etc/btxminer, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: btxminer}
        - name: state
          emptyDir: {}

# Needs the Dask operator. Push the image to your registry, and name it here and in nightly.yaml.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: hotscan
spec:
  scheduler:
    spec:
      securityContext: {runAsNonRoot: true}
      containers:
        - name: scheduler
          image: hotscan:0.1.0
          args: [dask, scheduler]
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            tcpSocket: {port: tcp-comm}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: hotscan
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 4
    spec:
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: hotscan:0.1.0
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "2", --memory-limit, 4GiB]
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
---
# Whoever reaches the scheduler can run code, so only the cluster itself, its operator and our jobs may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hotscan
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: hotscan}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: hotscan}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: hotscan}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}

# The volume holds city.toml, the export, the state and the nights. Only this job mounts it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: hotscan
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: hotscan-nightly
spec:
  schedule: "30 5 * * *"
  timeZone: America/Chicago # give the config the same `timezone`
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2 # a second run does only what is missing
      template:
        metadata:
          labels: {app.kubernetes.io/name: hotscan}
        spec:
          restartPolicy: Never
          securityContext: {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: hotscan
              image: hotscan:0.1.0
              args: [hotscan, nightly, /data/city.toml, --scheduler, "tcp://hotscan-scheduler:8786", --wait, "300"]
              envFrom:
                - secretRef: {name: hotscan-smtp, optional: true} # HOTSCAN_SMTP_USER and HOTSCAN_SMTP_PASSWORD
              resources:
                requests: {cpu: "1", memory: 2Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: hotscan}

extends: files.yaml
account: shared

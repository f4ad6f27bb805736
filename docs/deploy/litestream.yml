# Credentials come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
dbs:
  - path: /var/lib/authforge/authforge.db
    replica:
      url: s3://your-bucket/authforge
      sync-interval: 1s

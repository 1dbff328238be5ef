# Where alerts go. At the end, take the # off the lines of one service or more, fill
# in the words in capitals, and run "docker compose restart alertmanager". Until then
# alerts show only at http://127.0.0.1:9093.
route:
  receiver: operator
  group_by: [alertname] # one message, when forty rigs lose their pool
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h

receivers:
  - name: operator
    # discord_configs:
    #   - webhook_url: https://discord.com/api/webhooks/ID/TOKEN
    # slack_configs:
    #   - api_url: https://hooks.slack.com/services/YOUR/WEBHOOK/PATH
    #     send_resolved: true
    #     text: "{{ range .Alerts }}{{ .Annotations.summary }}\n{{ end }}"
    # telegram_configs:
    #   - api_url: https://api.telegram.org
    #     bot_token: TOKEN
    #     chat_id: 12345
    # webhook_configs:
    #   - url: https://YOUR_SERVER/PATH

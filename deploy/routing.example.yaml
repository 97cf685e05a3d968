# Whose phone hears of what. A field that ends in _env names an environment variable.
contacts:
  fleet-desk:
    telegram: {chat_id: -1001000000001, bot_token_env: TELEGRAM_BOT_TOKEN}
  north-control-room:
    telegram: {chat_id: -1001000000002, bot_token_env: TELEGRAM_BOT_TOKEN}
  north-shift-engineer:
    pushover: {user_key_env: NORTH_PUSHOVER_USER, api_token_env: PUSHOVER_TOKEN, priority: 2}
    webhook: {url_env: NORTH_SMS_URL, bearer_token_env: SMS_TOKEN}

# An alert takes every route that fits it.
routes:
  - {contact: north-control-room, stations: [NORTH-1, NORTH-2]}
  - {contact: north-shift-engineer, stations: [NORTH-1, NORTH-2], least_severity: critical}
  - {contact: fleet-desk, least_severity: critical}

# Gets what no route takes.
fallback: fleet-desk

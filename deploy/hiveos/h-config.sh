#!/bin/bash
# Sourced by HiveOS at each start: writes the flight sheet as a config file, and
# its extra arguments beside it. The subshell keeps our settings out of HiveOS's.
(
	# shellcheck source=/dev/null
	. "$(dirname "${BASH_SOURCE[0]}")/h-manifest.conf"
	umask 077 # the files may hold passwords
	jq -n --arg algo "${CUSTOM_ALGO:-}" --arg url "${CUSTOM_URL:-}" --arg user "${CUSTOM_TEMPLATE:-}" \
		--arg password "${CUSTOM_PASS:-}" --arg worker "${WORKER_NAME:-}" '
		{algo: $algo, url: $url, user: $user, password: $password, worker: (if $user | contains(".") then "" else $worker end)}
		| with_entries(select(.value != ""))' >"$CUSTOM_CONFIG_FILENAME"
	printf '%s\n' "${CUSTOM_USER_CONFIG:-}" | tr -d '\r' >"$CUSTOM_CONFIG_FILENAME.args"
)

#!/bin/bash
# Sourced by the HiveOS agent, so it must not exit. It sets khs and stats.
# shellcheck disable=SC2034
stats=$(
	# shellcheck source=/dev/null
	. "$(dirname "${BASH_SOURCE[0]}")/h-manifest.conf"
	address=$(cat "$CUSTOM_CONFIG_FILENAME.api" 2>/dev/null) || address=127.0.0.1:$CUSTOM_API_PORT
	curl --silent --fail --globoff --noproxy '*' --max-time 5 "http://$address/summary" | jq -c '
		def hex: ascii_downcase | explode | reduce .[] as $c (0; 16 * . + $c - (if $c > 96 then 87 else 48 end));
		{
			hs: [.devices[] | .rates["60s"] // .rates["10s"] // 0],
			hs_units: "hs",
			temp: [.devices[] | .temperature_celsius // 0],
			fan: [.devices[] | .fan_percent // 0],
			uptime: (.uptime_seconds | floor),
			ar: [.shares.accepted, .shares.duplicate + .shares.invalid + .shares.refused],
			algo: (.algorithm | sub("^btx-.*"; "btx")),
			ver: .version,
			bus_numbers: [.devices[] | .pci | if . == "" then null else split(":")[1] | hex end]
		}'
) || stats=
if [ -n "$stats" ]; then
	# A CPU makes a few millionths of a kilo-episode a second.
	khs=$(LC_ALL=C printf '%.9f' "$(jq '.hs | add / 1000' <<<"$stats")")
else
	khs=0 stats=null
fi

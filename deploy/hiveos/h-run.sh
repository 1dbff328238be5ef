#!/bin/bash
# Run by HiveOS in the foreground.
cd "$(dirname "${BASH_SOURCE[0]}")" || exit
# shellcheck source=/dev/null
. ./h-manifest.conf

# xargs splits at spaces and honours quotes, without running anything.
split=$(xargs -r printf '%s\n' <"$CUSTOM_CONFIG_FILENAME.args") || exit
extra=()
[ -z "$split" ] || mapfile -t extra <<<"$split"

mkdir -p "$(dirname "$CUSTOM_LOG_BASENAME")"
exec ./btxminer mine --config "$CUSTOM_CONFIG_FILENAME" --no-tui --log-file "$CUSTOM_LOG_BASENAME.log" \
	"${extra[@]}" --api-listen "127.0.0.1:$CUSTOM_API_PORT"

# Sourced by the checks that need a server. It moves to a temporary folder, $work, and cleans up at exit.
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
server=
trap 'stop; rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"
unset NATS_CREDS NATS_TOKEN GRIDLIGHT_TOKEN

fail() { echo "$0: $*" >&2 && exit 1; }

# serve BINARY starts an empty engine on a free loopback port, and exports NATS_URL.
serve() {
	data=$(mktemp -d "$work/data.XXXXXX")
	: >"$data.log"
	"$1" serve --data "$data" --listen 127.0.0.1:0 --http off 2>"$data.log" &
	server=$!
	until grep -q msg=serving "$data.log"; do
		kill -0 "$server" 2>/dev/null || fail "the server did not start: $(cat "$data.log")"
		sleep 0.1
	done
	NATS_URL=$(sed -n 's/.*msg=serving nats=\([^ ]*\).*/\1/p' "$data.log")
	export NATS_URL
}

stop() {
	[ -z "$server" ] || { kill "$server" && wait "$server"; } || true
	server=
}

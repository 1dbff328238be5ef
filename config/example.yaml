# btxminer -c example.yaml --watch
#
# Fill in the words in capitals. With --watch the miner applies this file whenever you save it.
# Every flag is a key here, and a variable too: --api-listen is api-listen and
# BTXMINER_API_LISTEN. Flags win over variables, and variables over this file.
# Add --dry-run to see the settings in force.

algo: btx # or kheavyhash, or autolykos2

# Pools and nodes, in order of preference. One needs no list.
url:
  - stratum+tcp://pool.example:3333
  - url: stratum+ssl://backup.example:4443 # with a login of its own
    user: YOUR_ACCOUNT
  - http://127.0.0.1:19334 # your own node, as the last resort

user: YOUR_ADDRESS
worker: rig1
password: x

# A node on this machine needs nothing: its cookie is found. For any other:
# rpc-user: miner
# rpc-password: "change me"

backend: auto # the GPUs if there are any, and otherwise the CPU
# devices: [0, "0000:03:00.0"] # by index or PCI id
# threads: 8
# intensity: 50 # keeps a desktop usable
temp-limit: 85
# power-limit: 220 # W, for every card; needs root
# cards: # a card's own settings, by the PCI id that "btxminer devices" shows
#   - {pci: "01:00.0", power-limit: 180, fan-target: 65}
#   - {pci: "02:00.0", enabled: false}

# pause-during: ["Mon-Fri 07:00-19:00"]
# notify-url: https://ntfy.example/YOUR_TOPIC

api-listen: 127.0.0.1:9464 # the rig's page, /metrics, /summary and /healthz
# log-file: btxminer.log
# log-format: json

# Each NAME.yaml here is a simulator that a study can use as {kind: registered, name: NAME}.
kind: command
command: [awk, "BEGIN { print {{ force }} / {{ area }} }"]
outputs:
  stress: {pattern: '(\S+)'}

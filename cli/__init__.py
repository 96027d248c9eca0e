"""The `atomvc` command, one file per subcommand."""

from support.toy import project  # noqa: F401

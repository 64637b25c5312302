"""`embalse` with the checks taken out, which is only of use to time them."""

from embalse_cli.app import main
from embalse_intake import covering, precedence
from embalse_outage import overruns

if __name__ == "__main__":
    precedence.screen = lambda context, kind, subject, values: values
    covering.cover = overruns.compare = lambda *arguments: None
    main()

"""From a warranty table to next half-year's returns, and their picture."""

import io
import sys

import jweibull as jw

# Made-up figures: a row for each month's shipment, and a column for each month's returns.
TABLE = """\
Month,Shipped,Feb,Mar,Apr,May,Jun,Jul
Jan,1200,1,2,4,4,7,6
Feb,1350,,1,3,5,4,8
Mar,1100,,,0,2,4,5
Apr,1500,,,,2,3,4
May,1420,,,,,1,4
Jun,1600,,,,,,1
"""

fit = jw.fit(jw.read(io.StringIO(TABLE), nevada=True))
forecast = fit.forecast(1, periods=6)
print(fit, forecast, sep="\n\n")
path = sys.argv[1] if sys.argv[1:] else "forecast.png"
jw.plots.forecast(forecast).figure.savefig(path)  # type: ignore[union-attr]
print(f"saved {path}")

"""From a goal for B10 to an accelerated test, and a simulated check of it.

A seal runs at 40 °C and can be tested at up to 130 °C, for 2,000 hours. Experience suggests a shape
of 2, an activation energy of 0.7 eV, and that 1 in 10,000 would fail in use in that time. B10 is
wanted to within a factor of 3.
"""

import jweibull as jw

plan = jw.plan.accelerated(
    use=40, highest=130, duration=2000, shape=2.0, slope=0.7, failing=1e-4, factor=3.0, levels=3
)
print(plan)
check = plan.precision
print(f"\nthe simulated standard error is {check.simulated_se.value / check.se:.2f} times theory's")

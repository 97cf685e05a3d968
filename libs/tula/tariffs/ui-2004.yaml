id: ui-2004
title: Unscheduled interchange rates of 2004
from: 2004-10-01
to: 2007-04-29
unverified:
  - The last day

curve:
  step_hz: 0.02
  points:
    - {hz: 50.50, paise: 0}
    - {hz: 49.80, paise: 210}
    - {hz: 49.00, paise: 570}

rules:
  - {name: unscheduled interchange, rate: curve}

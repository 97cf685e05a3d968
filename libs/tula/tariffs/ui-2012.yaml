id: ui-2012
title: Unscheduled interchange rates of 2012 (the rate only, without caps or additional charges)
from: 2012-09-17
to: 2014-02-16

curve:
  step_hz: 0.02
  points:
    - {hz: 50.20, paise: 0}
    - {hz: 50.00, paise: 165}
    - {hz: 49.80, paise: 450}
    - {hz: 49.50, paise: 871.80}
    - {hz: 49.48, paise: 900}

rules:
  - {name: unscheduled interchange, rate: curve}

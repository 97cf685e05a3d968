id: dsm-2014
title: CERC Deviation Settlement Mechanism Regulations, 2014
from: 2014-02-17
to: 2018-12-31
unverified:
  - That the cap holds in both directions, and that additional charges use the capped rate

curve:
  points:
    - {hz: 50.05, paise: 0}
    - {hz: 50.00, paise: 178.00}
    - {hz: 49.70, paise: 803.20}
    - {hz: 49.69, paise: 824.04}
  cap_paise: 303.04

rules:
  - name: drawal before commercial operation
    when: {infirm: true, negative_actual: true, surplus: false}
    rate: curve
    flags: [infirm]

  - name: deviation
    rate: curve
    slices:
      # 12% of 1250 MW is 150 MW.
      - {when: {to: 2015-01-19, schedule_up_to_mw: 1250}, ends: [{pct: 12}, {pct: 15}, {pct: 20}]}
      - when: {schedule_up_to_mw: 1250}
        schedule_at_least_mw: 400
        ends: [{pct: 12}, {pct: 15}, {pct: 20}]
      - ends: [{mw: 150}, {mw: 200}, {mw: 250}]
    surplus:
      - {up_to_hz: 50.09, pct: [100, 0, 0, 0]}
      - pct: [0]
        additional_pct: [100]
        additional_rate: {at_hz: 50.00}
        flag: high-frequency-surplus
    shortfall:
      - {up_to_hz: 49.69, pct: [100], additional_pct: [100], flag: low-frequency-shortfall}
      - {pct: [100], additional_pct: [0, 20, 40, 100]}

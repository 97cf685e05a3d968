id: gerc-oa-2008
title: Gujarat open access, on the rate of ui-2004 (gerc-oa-2008:BASE chooses another)
extends: ui-2004

rules:
  - name: open access
    rate: curve
    surplus: [{pct: [95]}]
    shortfall: [{pct: [105]}]

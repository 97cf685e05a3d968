id: ws-2015
title: CERC framework of 2015 for wind and solar
unverified:
  - That some plants remain on it by court order

rules:
  - name: wind and solar
    when: {kinds: [solar, wind]}
    rate: reference
    slices: [{capacity_pct: 100, ends: [{pct: 15}, {pct: 25}, {pct: 35}]}]
    surplus: [{pct: [100, 90, 80, 70]}]
    shortfall: [{pct: [100, 110, 120, 130]}]

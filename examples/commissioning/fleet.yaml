# A made-up station of three units, commissioned one by one, and its two beneficiaries.
# It has 45 meters: a main, a check and a standby at 12 boundary points and 3 generator transformers.
entities:
  - id: sagar
    name: Sagar thermal station
    terms:
      - reference_rate_paise: 250
    units:
      - id: unit-1
        capacity_mw: 300
        commercial_from: 2025-03-25
        transformer_point: {id: gt-1, main: gt-1-main, check: gt-1-check, standby: gt-1-standby}
      - id: unit-2
        capacity_mw: 300
        commercial_from: 2025-03-28
        transformer_point: {id: gt-2, main: gt-2-main, check: gt-2-check, standby: gt-2-standby}
      - id: unit-3
        capacity_mw: 300
        commercial_from: 2025-04-01
        transformer_point: {id: gt-3, main: gt-3-main, check: gt-3-check, standby: gt-3-standby}
    points:
      - {id: line-1, main: line-1-main, check: line-1-check, standby: line-1-standby}
      - {id: line-2, main: line-2-main, check: line-2-check, standby: line-2-standby}
      - {id: line-3, main: line-3-main, check: line-3-check, standby: line-3-standby}
      - {id: line-4, main: line-4-main, check: line-4-check, standby: line-4-standby}
      - {id: line-5, main: line-5-main, check: line-5-check, standby: line-5-standby}
      - {id: line-6, main: line-6-main, check: line-6-check, standby: line-6-standby}
      - {id: line-7, main: line-7-main, check: line-7-check, standby: line-7-standby}
      - {id: line-8, main: line-8-main, check: line-8-check, standby: line-8-standby}
      - {id: line-9, main: line-9-main, check: line-9-check, standby: line-9-standby}
      - {id: line-10, main: line-10-main, check: line-10-check, standby: line-10-standby}
      # The station transformers import, so they count against the lines.
      - {id: st-1, main: st-1-main, check: st-1-check, standby: st-1-standby, sign: -1}
      - {id: st-2, main: st-2-main, check: st-2-check, standby: st-2-standby, sign: -1}
    account:
      bus: 68  # in pandapower's case118, for the locational study
      supply:
        - shares_percent: {sagar-steel: 60, sagar-refinery: 40}
          loss_percent: 2
          annual_fixed_cost_rs: 7200000000
          auxiliary_percent: 10
      commissioning:
        from: 2025-03-20
        beneficiaries:
          - {entity: sagar-steel, percent: 60}
          - {entity: sagar-refinery, percent: 40}

  - id: sagar-steel
    name: Sagar steel works
    kind: buyer
    points:
      - {id: intake, main: intake-main}
    account: {bus: 58}

  - id: sagar-refinery
    name: Sagar refinery
    kind: buyer
    points:
      - {id: intake, main: intake-main}
    account: {bus: 79}

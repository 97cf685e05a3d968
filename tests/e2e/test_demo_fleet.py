def test_the_demo_stages_a_sign_alarm_and_a_cap_breach(demo_fleet, client, eventually):
    def staged():
        found = {(alert["entity"], alert["kind"]) for alert in client.items("/v1/alerts")}
        assert {("sim-lignite", "sign-warning"), ("sim-lignite", "sign-violation")} & found
        assert {("sim-city", "volume-limit-projected"), ("sim-city", "volume-limit")} & found
        return True

    eventually(staged)
    assert all(entity.simulated for entity in demo_fleet.entities)


def test_the_simulated_units_follow_the_advice(demo_fleet, db, eventually):
    def following():
        rows = db.execute("SELECT units FROM running_blocks WHERE entity LIKE 'sim-%'")
        return any(unit["correction_mw"] for (units,) in rows for unit in units.values())

    eventually(following)

def test_species_on_slabs_agree_with_one_process(checks):
    checks(3, "species.py")

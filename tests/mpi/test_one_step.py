def test_one_step_on_slabs_agrees_with_one_process(checks):
    checks(3, "one_step.py")

"""What to do about each fault."""

# By fault, and by its pattern where that changes the work. A bearing's damage has two halves: its
# severity says when, and its part what to look for.
_ADVICE = {
    "bearing loud": (
        "The machine is loud too. Compare it with a sound one of its kind, "
        "and have the bearing checked if that is much quieter."
    ),
    "bearing slight": "Check the lubrication, have a spare bearing ready, and watch the trend",
    "bearing moderate": "Change the bearing at the next planned stop",
    "bearing severe": "Change the bearing as soon as the machine can be stopped",
    "bearing_outer_race": "look for dirt, overload or a distorted housing",
    "bearing_inner_race": "check the shaft's fit and look for stray current",
    "bearing_rolling_element": "look for dirt or a starved lubricant",
    "bearing_cage": "a cage can break with little warning",
    "bearing_unlocated": "the damaged part could not be told",
    "bearing_unlocated in bursts": (
        "Check the lubricant and watch the trend: dirt or a damaged ball or roller does this."
    ),
    "contamination": (
        "Renew the lubricant and check the seals: this sounds like dirt or a thin film."
    ),
    "unbalance": "Clean the rotor, look for lost parts, and balance it.",
    "unbalance with a belt": "Rule out run-out of the pulley, then clean the rotor and balance it.",
    "pulley_eccentricity": "Measure the run-out of the pulley on {shaft}, and reseat or change it.",
    "misalignment angular": (
        "Align the shafts, which meet at an angle; if they prove true, look for a bent shaft."
    ),
    "misalignment parallel": (
        "Align the shafts, which are parallel but offset, and check the coupling for wear."
    ),
    "looseness": (
        "Tighten the feet and the housings, and check the bearings' fits and the base for cracks."
    ),
    "resonance": (
        "Confirm it with a bump test at rest, which also rules out a neighbouring machine, "
        "then stiffen or damp the structure and avoid the speeds that excite it."
    ),
    "electrical stator": "Check the supply's balance, the stator, the air gap and soft foot.",
    "electrical rotor": (
        "Test the rotor for cracked bars or an uneven air gap, by the motor's current under load."
    ),
    "belt_wear": "Inspect the belt for cracks and hard spots, change it as a set, and tension it.",
    "belt_slip": "Tension the belt, and look for glazing, oil, worn grooves or an overload.",
    "blade_pass": (
        "Look for a blocked or uneven flow, damaged blades, and an uneven gap to the casing."
    ),
    "pump_wear uneven": (
        "Open the pump, and look for a damaged tooth, a worn bush or a scored side plate."
    ),
    "pump_wear grown": (
        "Unless the pressure was raised, check the pump for wear, air and a starved inlet."
    ),
    "gear_tooth": "Inspect the wheels on {shaft} soon for a cracked or broken tooth.",
    "gear_wear": "Check the teeth of the wheels on {shaft} for wear, the backlash and the oil.",
    "gear_eccentricity": "Measure the run-out of the wheel on {shaft}, and of that shaft.",
    "gear_looseness": (
        "Check the wheels' fit on their shafts, the keys and the bearings' clearance."
    ),
    "gear_misalignment": "Check the teeth's contact pattern, and that the two shafts are parallel.",
}


def advice_for(fault: str, pattern: str = "", shaft: str = "") -> str:
    return _ADVICE[f"{fault} {pattern}" if pattern else fault].format(shaft=shaft)

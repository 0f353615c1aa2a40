"""What any controller of BSM1 says of its machines and its effluent."""

from wwtp_sim.controllers.common.status import roughly
from wwtp_sim.core.arrays import Row
from wwtp_sim.plants.bsm1.scores import PERMITS

MACHINES = {"kla": "blower of tank 5", "q_a": "recycle pump"}
_CAUSES = {
    "s_nh": "the nitrifiers cannot keep up with the load",
    "n_tot": "too little of the nitrate is being turned into gas",
    "tss": "the settler is losing sludge",
}


def permit_breach(row: Row) -> str:
    """Solids come first, as lost sludge also raises the others."""
    for name in ("tss", "s_nh", "n_tot", "cod", "bod"):
        value, permit = row[f"{name}_e"], row[f"{name}_permit"]
        if value > permit:
            mostly_ammonium = name == "n_tot" and row["s_nh_e"] > row["s_no_e"]
            cause = _CAUSES.get("s_nh" if mostly_ammonium else name, "organic matter is passing through")
            shown = roughly(value, 3, beside=permit)
            return f"The effluent has {shown} mg/l of {PERMITS[name]}, above its permit of {permit:g}: {cause}."
    return ""

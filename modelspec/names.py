"""Which names a declaration may use."""

from __future__ import annotations

import re

from modelspec.errors import DeclarationError
from modelspec.functions import TABLE

MAX_NAME_LENGTH = 64

_RESERVED = """
above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and
asin asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez
ceil cell cmos config connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature
ddx deassign default defparam design disable discipline discrete domain driver_update edge
electrical else end endcase endconfig endconnectrules enddiscipline endfunction endgenerate
endmodule endnature endparamset endprimitive endspecify endtable endtask event exclude exp expm1
final_step flicker_noise floor flow for force forever fork from function generate genvar ground
highz0 highz1 hypot idt idt_nature idtmod if ifnone incdir include inf initial initial_step inout
input instance integer join kinematic laplace_nd laplace_np laplace_zd laplace_zp large
last_crossing liblist library limexp ln ln1p localparam log logic macromodule magnetic max medium
merged min module nand nature negedge net_resolution nmos noise_table noise_table_log nor
noshowcancelled not notif0 notif1 or output parameter paramset pmos posedge potential pow primitive
pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release
repeat resolveto rnmos rotational rpmos rtran rtranif0 rtranif1 scalared showcancelled signed sin
sinh slew small specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh
task thermal time timer tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units
unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd
zi_np zi_zd zi_zp current voltage root
"""
VERILOGA_WORDS = frozenset(_RESERVED.split())
# OpenVAF takes these, but Verilog-AMS 2023 reserves the first three, and Xyce translates to C++.
_RESERVED_ELSEWHERE = """
break continue return
alignas alignof and_eq asm auto bitand bitor bool catch char char16_t char32_t char8_t class
co_await co_return co_yield compl concept const const_cast consteval constexpr constinit decltype
delete do double dynamic_cast enum explicit export extern false float friend goto inline int long
mutable namespace new noexcept not_eq nullptr operator or_eq private protected public register
reinterpret_cast requires short sizeof static static_assert static_cast struct switch template this
thread_local throw true try typedef typeid typename union using virtual void volatile wchar_t xor_eq
"""
FOREIGN_WORDS = frozenset(_RESERVED_ELSEWHERE.split())
# The standard header's natures and access functions. Each has a capital, as no other name has.
_DISCIPLINES = """
Current Charge Voltage Flux Magneto_Motive_Force Temperature Power Position Velocity Acceleration
Impulse Force Angle Angular_Velocity Angular_Acceleration Angular_Force
I Q V Phi MMF Temp Pwr Pos Vel Acc Imp F Theta Omega Alpha Tau
"""
DISCIPLINE_WORDS = frozenset(_DISCIPLINES.split())
# ngspice answers these names with an instance's own settings, which hides an output.
HIDDEN_OUTPUTS = frozenset({"m", "temp", "dt", "dtemp"})
HELPERS = frozenset(f"f_{row.name}" for row in TABLE if row.veriloga_body)

# A netlist gives these words a meaning of its own, so a value would never reach the model.
SIMULATOR_PARAMETERS = {
    "m": "the instance multiplier",
    "temp": "the instance temperature",
    "dt": "the instance temperature offset",
    "dtemp": "the temperature offset, which `model.temperature` declares",
    "model": "a netlist keyword",
}
# ngspice and VACASK pass these on. Other simulators keep them, so each gains an alias.
CONTESTED_PARAMETERS = frozenset({"type", "level"})
# A simulator takes a module of such a name for its own device.
_BUILT_IN_DEVICE = re.compile(
    r"[rcld]|c?sw|c?switch|npn|pnp|[np](jf|mf|hfet|soi)|res|resistor|capacitor|inductor|mutual|diode"
    r"|bjt|vbic|hicum2|jfet2?|mesa?|hfet[12]|vdmos|mos[1-9]|bsim[1-4](v\d+)?|b[34]soi(pd|fd|dd)?|soi3"
    r"|hisim(2|hv[12])|[vi]source|[vc]c[vc]s|asrc|tranline|transline|cpllines|ltra|txl|cpl|urc"
    r"|numd2?|nbjt2?|numos"
)


def check_local_name(name: object, kind: str) -> str:
    """A name that stays inside the module, where each back end may respell it."""
    if not isinstance(name, str) or not name.isidentifier() or len(name) > MAX_NAME_LENGTH:
        raise DeclarationError(
            f"{name!r} cannot name {kind}. Use up to {MAX_NAME_LENGTH} letters, digits and "
            "underscores, starting with a letter."
        )
    return name


def check_public_name(name: object, kind: str) -> str:
    """A name that users type in netlists, so it has to work unchanged in every simulator."""
    name = check_local_name(name, kind)
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise DeclarationError(
            f"'{name}' cannot name {kind}: netlists are ASCII and blind to case. "
            "Use lower-case ASCII letters, digits and underscores, starting with a letter."
        )
    if name in VERILOGA_WORDS:
        raise DeclarationError(
            f"'{name}' cannot name {kind}: it is reserved in Verilog-A. Try '{name}0'."
        )
    return name


def folded(name: object, kind: str) -> str:
    """Netlists are blind to case, so a public name may be written in any and is kept in lower."""
    written = check_local_name(name, kind)
    return check_public_name(written.lower() if written.isascii() else written, kind)


def check_parameter_name(name: object) -> str:
    """Verilog-A tells `MIN` from its own `min`, so such a name works in upper case."""
    written = check_local_name(name, "a parameter")
    if written.lower() in VERILOGA_WORDS and written.isupper():
        return written.lower()
    name = folded(name, "a parameter")
    if name in SIMULATOR_PARAMETERS:
        raise DeclarationError(
            f"'{name}' cannot name a parameter: simulators read it as "
            f"{SIMULATOR_PARAMETERS[name]}. Try '{name}0'."
        )
    return name


def check_module_name(name: object) -> str:
    name = folded(name, "a model")
    if _BUILT_IN_DEVICE.fullmatch(name):
        raise DeclarationError(
            f"'{name}' cannot name a model: simulators have one built in. Try 'my_{name}'."
        )
    return name

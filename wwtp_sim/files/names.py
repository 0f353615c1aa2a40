"""What a column's name says: the quantity and the place, in the languages of common exports."""

import re
import unicodedata
from functools import lru_cache

from wwtp_sim.core.measurement import Place, Quantity

_UNSPACED = r"[\u3040-\u9fff\uac00-\ud7af]"  # these scripts leave no spaces between words
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "đ": "d"})


def plain(text: str) -> str:
    """Lower case without accents; `m³` becomes `m3`."""
    letters = unicodedata.normalize("NFKD", text[:300]).casefold().translate(_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words of a name, one space apart: `InletFlow_2` gives `inlet flow 2`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", text[:300])
    spaced = re.sub(f"{_UNSPACED}+", r" \g<0> ", spaced)
    return " ".join(re.findall(r"[^\W\d_]+|\d+|%", plain(spaced)))


def squeezed(text: str) -> str:
    """A name without case, spaces or punctuation, for comparing."""
    return words(text).replace(" ", "")


class Vocabulary:
    """Patterns for whole words, with `_` for a space. `name in vocabulary` asks whether the name holds one of them."""

    def __init__(self, patterns: str) -> None:
        each = (rf"\w*{word}\w*" if re.search(_UNSPACED, word) else word for word in patterns.split())
        either = "|".join(map(plain, each)).replace("_", " ")
        self._pattern = re.compile(rf"(?<!\S)(?:{either})(?!\S)")

    def __contains__(self, name: str) -> bool:
        return self._pattern.search(words(name)) is not None

    def is_all_of(self, name: str) -> bool:
        return self._pattern.fullmatch(words(name)) is not None

    def removed_from(self, name: str) -> str:
        return self._pattern.sub("", words(name))


TIME = Vocabulary(r"""
    t ts time\w* date\w* datum\w* zeit\w* uhrzeit fecha\w* hora\w* tiempo temps heures? horodat\w* tijd\w* data ora
    tid\w* dato czas cas days? tage? dia jours? dag hours? stunden? minutes? seconds? elapsed epoch unix\w* tarih
    tanggal ngay дата время 时间 日期 日時 日付 날짜 일자 일시""")
SIDE_TIME = Vocabulary(r"""
    analy\w* report\w* creat\w* updat\w* modif\w* export\w* receiv\w* print\w* run\w* duration laufzeit peak max\w*
    [ck]alibr\w* detect\w* servic\w* maint\w* wartung\w* approv\w* due""")
END_TIME = Vocabulary("end ende ending to bis until stop")
YEAR = Vocabulary("year yr yyyy jahr ano anno annee jaar rok год 年份?")
MONTH = Vocabulary("month mon mo monat mes mese mois maand месяц 月份?")
DAY = Vocabulary("day dd tag dia giorno jour dag")
DAY_OF_YEAR = Vocabulary(
    r"doy yday jday day_?of_?(?:the_)?year julian(?:_?da(?:y|te))? jahrestag tag_(?:im|des)_jahr\w*"
)
HOUR = Vocabulary("hours? hr hh h stunde hora ora heure uur hour_(?:ending|of_day)")
MINUTE = Vocabulary("minutes? min minuto minuut")
SECOND = Vocabulary("seconds? sec sekunde segundo seconde")

FLOW = Vocabulary(r"""
    q q(?:i|in|inf|zu|ein|e|eff|out|ab|tot|d|h)
    (?:in|out|influent|effluent)?flows?(?:rate|meter|in|out)?(?!_(?:weighted|proportional|paced)) discharge
    caudal\w* debit(?:ul)? debiet\w* \w*durchfluss\w* zufluss\w* (?:\w*wasser|zulauf|ablauf)menge volumenstrom
    portata vazao przeplyw\w* prutok\w* prietok\w* pretok protok \w*flode \w*virtaama debi(?:si)? vizhozam
    totali[sz]\w* luu_luong расход\w* приток витрат\w* παροχη
    流量 水量 处理量 處理量 処理量 유량 유입량 처리량 하수량""")
COD = Vocabulary(r"""
    (?:t|total|inf?|eff)?cod(?:t|tot|total|cr|in|inf|out|eff)? csb(?:ges|hom|zu)? dqot? dcot? czv chzt chsk\w* kpk
    cco\w?\w? koi хпк хск chemical_oxygen_demand chemischer_sauerstoffbedarf demanda_quimica\w* demande_chimique
    (?<!生物)化[学學]需氧量 (?<!生物)化学的酸素要求量 (?<!생물)화학적_?산소_?요구량""")
AIR = Vocabulary(
    r"air(?:flow)?\w? q_?air \w*luft\w* aire aria lucht\w* blowers? geblase\w* soplantes? воздух\w* 风量 気量 曝气量"
)
# The first of these groups that a name matches says what it measures: `ammonia nitrogen` is not total nitrogen.
QUANTITIES: tuple[dict[Quantity, Vocabulary], ...] = (
    {
        "COD": COD,
        "BOD": Vocabulary(r"[ct]?bod bsb dbo bzv bzt bsk boi бпк biochemical_oxygen 生化需氧量 生物化[学學]"),
        "TKN": Vocabulary(r"tkn ntk nkj nk kjn \w*kjeldahl\w* 凯氏氮"),
        "NH4": Vocabulary(
            r"nh_[34x] nnh_4 s_?nh amm?oni\w* amonow\w* amonyum аммони\w* амоні\w* 氨氮 アンモニア 암모니아"
        ),
        "NO3": Vocabulary(r"n?no_3 no_?x s_?no nitra+t\w* azotan\w* нитрат\w* 硝酸 硝态?氮"),
        "PO4": Vocabulary(r"p?po_4 ortho\w* srp (?<!total_)(?:ph|f)os(?:ph|f)a+t[eo]?s?(?!_total) фосфат\w* 磷酸盐"),
        "MLSS": Vocabulary(r"mlss ssml sslm ssli mixed_liquor_(?:suspended_)?solids 污泥浓度"),
    },
    {
        "": Vocabulary(r"""
            no_2 nitrit\w* n_2_o (?:in|an)?organi[cs]\w* (?:ml)?vss volatile tds settleable ph level niveau nivel
            pressure druck pression presion speed power \w*leistung kwh? energy valve uptake transfer saturation
            conductivity turbidity rain\w* precip\w* 雨量 电量 液位""")
    },
    {
        "TN": Vocabulary(r"""
            tnb? t_n nt ngl n_?(?:tot(?:al)?|ges) tot(?:al)?_?n nitrogeno? \w*stickstoff \w*stikstof azot[eo]? азот
            [总總]氮 全窒素 총질소"""),
        "TP": Vocabulary(r"""
            tp t_p pt p_?(?:tot(?:al)?|ges) tot(?:al)?_?p \w*(?:ph|f)os(?:ph|f)or(?:o?us|e|o)? phosphates? фосфор
            [总總]磷 全リン 총인"""),
        "TSS": Vocabulary(r"""
            tss ss sst mest? afs akm suspended solidos_(?:en_)?suspen\w* solidi_sospesi abfiltrierbare zwevende?
            zawiesin\w* взвешенн\w* 悬浮物 浮遊物 부유물"""),
        "DO": Vocabulary(
            r"do d_o od o_2 s_o(?:_2)? ox[yi]geno?e? sauerstoff(?:gehalt)? zuurstof ossigeno кислород 溶解氧"
        ),
        "temperature": Vocabulary(r"temp \w*temperat\w* teplota sicaklik температура 温度 水温 수온"),
    },
)
_ALSO_WORDS = Vocabulary("do od")  # in Portuguese and Polish
_ALSO_TAGS = Vocabulary("do od pt nt tp tn ss mes nk")  # of a meter or a site
DRY_SOLIDS = Vocabulary(r"ts trockensub\w* feststoff\w* droge?_?stof solids")  # in a tank, the MLSS
NOT_OF_WATER = Vocabulary(
    r"ambient\w* outside outdoor indoor aussen\w* (?<!dry_)(?<!wet_)weather room building motor bearing dew 气温 気温"
)
A_PART = Vocabulary(r"sol soluble dissolved filt\w* gelost\w* particulate 溶解性")
NO_MEASUREMENT = Vocabulary(r"""
    limit\w* \w*grenzwert\w* uberwachungswert permit\w* consent target design set_?points? sollwert sp mdl
    forecast\w* predict\w* limite 限值 标准""")
NO_AMOUNT = Vocabulary(r"""
    removal removed rd efficiency ratio % percent flag status quality qual code units? count alarm 去除 cod_[np]$
    cod_(?:impianto|punto|estacion|planta|muestra|campione|postal)""")
LOAD = Vocabulary(r"load\w* mass \w*fracht\w* fr carga carico charge flux \w*vracht ladunek 负荷 負荷 부하")
SIDE_STREAM = Vocabulary(r"""
    (?<!activated_)sludge waste_activated (?!belebt)\w*schlamm\w* lodos? fangh?[oi]s? boues? \w*slib osad\w* ras
    was sas rls uss i?mlr recycl\w* re[cz]ir[ck]\w* \w*rucklauf\w* return retour\w* purg[ea] q_[rwpa] thicken\w*
    gbt daft? \w*eindick\w* espesa\w* epaissi\w* ispessi\w* indikker digest\w* faul(?!ty?\b)\w* dewater\w*
    \w*entwasser\w* centrifug\w* press cake [cz]entrate? filtrate? supernatant reject side_?stream septage septic
    leachate hauled tanker scum grease backwash\w* wash(?:ing|water)? by_?pass\w* overflow underflow cso
    storm_(?:tank|water) reuse potable river_(?:flow|level) polymer\w* dos(?:e|ing|age) chemical(?!_oxygen) ferric
    alum methanol \w*gas(?:es|anfall|menge|flow)? odou?r\w* geruch\w* abluft olor\w* odeur\w* h_2_s scrubber
    biofilter vents? ventil\w* stack exhaust headspace atmosph\w* ppmv осад\w* 污泥(?!浓度) 汚泥 回流 返送 臭 沼气
    슬러지""")
EXTREME = Vocabulary(r"""
    max(?:im\w*)? mx minim\w* min mn peak spitze\w* highest lowest 最[大小高低]
    rolling moving gleitend\w* (?:[2-9]|\d\d)_(?:d|days?)_(?:av\w*|mean)""")  # or smoothed
AVERAGE = Vocabulary(r"av[eg]? average mean mittel\w* moyenne media promedio 平均")
GRAB = Vocabulary(r"grab spot stichprobe\w* puntual\w* ponctuel\w* steekmonster istantane[oa] 瞬时")
SUM = Vocabulary(r"total\w* gesamt\w* sum summe all header 总")
NO_MULTIPLE = Vocabulary(
    "in en em x us units? daily hourly av[eg]? average mean total max min peak water"
)  # before a unit
WHOLE_PLANT = Vocabulary(r"plant works wwtp wrrf stp total\w* gesamt\w* ka klaranlage edar ptar step rwzi 总")
VOLUME = Vocabulary(r"vol volum\w* \w*menge total\w* quantity sum summe counter zahler\w* interval\w* 量")
RUNNING_TOTAL = Vocabulary(
    r"totali[sz]\w* cum[ue]l\w* a?c?cumul\w* acumul\w* running counter reading index zahler\w* 累[计積]"
)

INLET = Vocabulary(r"""
    inf infl influent\w* inlet inflow\w* incoming raw(?!_data) crude intake headworks q_?(?:i|in|inf|zu|ein)
    (?:cod|flow)inf? in(?!_(?:m|mg|l|g|kg|t|kwh|ml|mgd|gpm|cfs|cbm|ppm|conduit|the|tank|basin)\b) \w*zulauf\w*
    zufluss\w* entrada a?fluente entree ingresso indlob innlop inloop inkommande tuleva\w* doplyw\w* surow\w*
    pritok\w* giris intrare masuk dau_vao вход\w* вхід\w* приток поступ\w* [进進入原]水 进口 进厂 流入 유입""")
OUTLET = Vocabulary(r"""
    eff effl\w* outlet outflow\w* outfall out final treated q_?(?:eff|out|ab) (?:cod|flow)(?:out|eff) \w*ablauf\w*
    salida saida efluente sortie uscita udlob utlop afloop utgaende lahteva\w* odplyw\w* oczyszczon\w* odtok\w*
    cikis iesire keluar dau_ra выход\w* вихід\w* 出水 出口 放流 処理水 방류""")
TANK = Vocabulary(r"""
    tanks? basins? \w*reactor\w* \w*reaktor\w* aerat\w* aerobic anoxic anaerobic zone ditch mixed_liquor bb
    beleb\w* \w*becken bassin beluchting\w* vasca аэротенк\w* 池 反応槽""")
UNAERATED = Vocabulary(r"anox\w* anaerob\w* denit\w* dn selector 缺氧 厌氧")
PRIMARY = Vocabulary(r"primary primari[oa] primaire pst vorklar\w* vkb? 初沉")

VALUE = Vocabulary(r"""
    results? values? val reading measurement amount \w*wert ergebnis valor valeur valore waarde resulta\w* wynik
    значение [数测]值""")
UNIT = Vocabulary("units? uom einheit unidad(?:es|e)? unite unita eenheid jednostka 单位")
PARAMETER = Vocabulary(r"""
    param\w* analyte variable determinand characteristic\w* quantity tag\w* signal sensor channel metric measure
    messgro\w* pollutant constituent substance""")
STATISTIC = Vocabulary(r"stat statist\w* aggregat\w* basis")
SITE = Vocabulary(r"""
    site\w* location\w* station\w* plant facility works wwtp point outfall stream \w*stelle \w*anlage standort ort
    planta estacion punto locatie meetpunt""")

QUALITY = Vocabulary(r"quality qualitat calidad qualite status flag validity")
BAD = Vocabulary(r"bad\w* invalid fault\w* fail\w* error schlecht ungultig gestort")
ABOUT_A_ROW = Vocabulary(r"status state mode quality flag operator comments? notes? remarks? alarm\w* weather")

NEARNESS: dict[Place, int] = {"inlet": 1, "": 0, "outlet": -1, "tank": -2}  # to what enters the plant


def place(name: str) -> Place:
    if name in OUTLET:
        return "tank" if name in TANK and name not in PRIMARY else "outlet"
    return "inlet" if name in INLET else "tank" if name in TANK else ""


def substance(name: str) -> Quantity | None:
    """What a name measures, other than a flow. It is "" for a ratio or for what no plant here has, None for nothing."""
    if name in FLOW:
        name = _ALSO_TAGS.removed_from(name)
    elif name in _ALSO_WORDS and (other := substance(_ALSO_WORDS.removed_from(name))) is not None:
        return other
    for group in QUANTITIES:
        if found := [quantity for quantity, known in group.items() if name in known]:
            return found[0] if len(found) == 1 else ""
    return None

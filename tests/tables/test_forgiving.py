"""What planners put in and around a table gives the clean network, or a message that names the cell."""

import pytest

from gsc_hpc.errors import InputError
from tests.networks import build

CLEAN = {
    "dcs": "id,capacity,fixed_cost\nA,10,1200.5\nB,20,0",
    "customers": "id,demand\nX,1\nY,2",
    "lanes": "origin,destination,unit_cost\nA,X,2\nA,Y,1\nB,Y,3",
}


@pytest.fixture(scope="module")
def clean():
    return build(**CLEAN).digest


@pytest.mark.parametrize(
    ("table", "foot", "taken_for"),
    [
        ("customers", "Total,3", "a row of totals"),
        ("customers", ",3", "a row of totals"),
        ("customers", "Source: ERP, 2025", "a note"),
        ("dcs", 'Grand total:,30,"$1,201"\n\n* leased', "a row of totals"),
        ("dcs", "\nAll figures provisional", "a note"),
        ("dcs", "```", "a note"),
        ("lanes", "Total,,6", "a row of totals"),
    ],
)
def test_the_foot_of_a_table_is_left_out_with_a_warning(table, foot, taken_for, clean, caplog):
    assert build(**CLEAN | {table: f"{CLEAN[table]}\n{foot}"}).digest == clean
    assert f"is taken for {taken_for}" in caplog.text


def test_a_place_on_a_lane_is_never_a_total_or_a_note():
    dcs = "id,capacity\nA,10\nB,20\nTotal,30\n* new,"
    network = build(**CLEAN | {"dcs": dcs, "lanes": CLEAN["lanes"] + "\n* new,X,1\nTotal,X,7"})
    assert network.sites.ids == ("A", "B", "Total", "* new") and len(network.lanes) == 5


def test_a_place_with_coordinates_is_not_a_total():
    suppliers = "id,capacity,lat,lon\nShell,9,52,4\nTotal,9,48,2"
    assert build(suppliers=suppliers, customers=CLEAN["customers"], modes="id\nroad").size[0] == 2


def test_a_total_that_does_not_add_up_is_announced(caplog):
    assert build(**CLEAN | {"customers": CLEAN["customers"] + "\nTotal,9"}).size[3] == 3
    assert "row 4: 'Total' is not the sum" in caplog.text


@pytest.mark.parametrize(
    "changes",
    [
        {"dcs": "id,capacity,fixed_cost\n,m3,EUR/year\nA,10,1200.5\nB,20,0"},
        {"dcs": "id;capacity;fixed_cost\nUnit;[1000 t];(€)\nA;10;1.200,50 €\nB;20;- €"},
        {"dcs": 'id,capacity,fixed_cost\nA,１０," $ 1,200.50 "\nB,20, $ -   '},
        {"dcs": "id;capacity;fixed_cost\nA;10;CHF 1'200.50\nB;20;-"},
        {"lanes": "Ship from;Ship to;Cost per unit\nA;X;2,-\nA;Y;EUR 1\nB;Y;3€"},
        {"lanes": ",Rates\n\n,DC / customer,X,Y,Total\n,A,2,1,3\n,B,,3,3\n,Total,2,4,6\n,Source: tender"},
        {"lanes": "Rates\n,,X,Y\n,A,2,1\n,B,,3"},
        {"lanes": None, "Routes": CLEAN["lanes"], "dcs": None, "Distribution Centers": CLEAN["dcs"]},
        {"customers": None, "Stores": "Store,Volume (t)\nX,1\nY,2"},
        {"customers": "id,store,volume,demand\nX,a,7,1\nY,b,8,2", "stores": "id,demand\nZ,1"},
    ],
)
def test_forms_give_the_clean_network(changes, clean):
    assert build(**CLEAN | changes).digest == clean


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"customers": "id,demand\nX,many\nY,2"}, "row 2, column demand: 'many'"),
        ({"customers": CLEAN["customers"] + "\nNew York City,"}, "row 4, column demand: may not be blank"),
        ({"dcs": "id,capacity\nA,-\nB,2"}, "row 2, column capacity: '-' is not a finite number. Write 0"),
        ({"dcs": "id,fixed_cost\nA,($5)\nB,$2"}, "row 2, column fixed_cost: '($5)' is negative"),
        ({"dcs": "id,fixed_cost\nA,$5k\nB,2"}, "'$5k' is not a finite number"),
        ({"dcs": 'id,fixed_cost\nA,"$1,234"\nB,2'}, "thousands or a fraction"),
        ({"dcs": "id,fixed_cost\nA,$5\nB,2", "settings": "key,value\nco2_price,1 €"}, "is in €, but dcs.csv"),
        ({"dcs": "id,emissions\nA,1\nB,2"}, "each unit is unit_co2, and one for running"),
        ({"dcs": "id\nA\nB\n#BEZUG!"}, "row 4, column id: holds the spreadsheet error"),
        ({"lanes": ",X,Y\nA,2,-\nB,,3"}, "(cell C2): '-'"),
        ({"dcs": "id\n007", "lanes": "from,to\n7,X"}, "Did you mean '007'?"),
        ({"settings": "key,value\nencoding,zip"}, "row 2, column value: 'zip' is not an encoding"),
        ({"dcs": "id,name\nA,Köln\n".encode("utf-8-sig") + b"B,S\xe8te"}, "row 3 is in an unknown encoding"),
    ],
)
def test_what_is_unclear_is_named(changes, phrase):
    with pytest.raises(InputError) as caught:
        build(**CLEAN | changes)
    (problem,) = caught.value.problems
    assert phrase in problem


def test_other_words_for_co2_and_for_keywords():
    network = build(
        **CLEAN | {"dcs": "id,Emissions per unit,Fixed CO₂e (kg),existing\nA,1,2,WAHR\nB,3,4,FALSCH"},
        limits="scope,metric,max\nWarehouses,Carbon,9",
    )
    options, (limit,) = network.options, network.limits
    assert (options.unit[:, 1].tolist(), options.fixed[:, 1].tolist()) == ([1, 3], [2, 4])
    assert (limit.scope, limit.metric, options.existing.tolist()) == ("dcs", "co2", [True, False])


def test_an_ignored_name_gets_no_far_fetched_hint(caplog):
    build(**CLEAN | {"customers": "id,demand,remand date\nX,1,\nY,2,"})
    assert "'remand date' is ignored.\n" in caplog.text


def test_ledger_signs_and_exponents():
    customers = "id,demand,lat,lon\nX,1,(1.5),7.27-\nY,2,0,0"
    network = build(**CLEAN | {"customers": customers}, judgments="criterion,versus,importance\na,b,3E+00")
    assert (network.customers.lat[0], network.customers.lon[0]) == (-1.5, -7.27)
    assert network.scorecard.judgments[0].importance == 3


def in_code_page(page, names, **more):
    ids = names.split()
    customers = "id,demand\n" + "".join(f"{id_},1\n" for id_ in ids)
    lanes = "from,to\n" + "".join(f"D,{id_}\n" for id_ in ids)
    network = build(dcs="id\nD", customers=customers.encode(page), lanes=lanes.encode(page), **more)
    return " ".join(network.customers.ids)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1250", "Plzeň Budějovice"),
        ("cp1254", "İstanbul Eskişehir Muğla"),
        ("cp1251", "Москва Казань Тверь"),
        ("cp1252", "Århus Tromsø"),
        ("cp1252", "Sète Orléans Besançon"),
        ("cp1253", "Αθήνα Πάτρα"),
        ("cp932", "東京 大阪 さいたま"),
        ("gbk", "北京 上海 广州"),
        ("cp949", "서울 부산"),
        ("cp1252", "München Köln Düsseldorf Nürnberg Lübeck Würzburg Zürich Osnabrück Göttingen Fürth"),
    ],
)
def test_a_code_page_is_detected_and_shown(page, names, caplog):
    assert in_code_page(page, names) == names
    assert "customers.csv, row 2: not UTF-8" in caplog.text and "setting encoding" in caplog.text


def test_files_that_would_be_detected_differently_are_read_alike():
    dcs = "id\nPłock"
    lanes = "from,to\nPłock,Plzeň\nPłock,Łódź"
    tables = {"dcs": dcs, "lanes": lanes, "customers": "id,demand\nPlzeň,1\nŁódź,1", "modes": "id\nvůz"}
    network = build(**{name: text.encode("cp1250") for name, text in tables.items()})
    assert network.lanes.mode_names[0] == "vůz"


def test_a_file_that_is_partly_utf8_is_announced_by_its_first_other_row(caplog):
    build(**CLEAN | {"dcs": "id,name\nA,Köln\n".encode() + b"B,S\xe8te"})
    assert "dcs.csv, row 3: not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("page", "typed", "names"),
    [("cp1250", "Windows 1250", "Plzeň Budějovice"), ("big5", "Big5", "台北 高雄 新竹")],
)
def test_a_stated_code_page_settles_a_doubt(page, typed, names, caplog):
    settings = f"key;value\ncurrency;{names[:5]}\nEncoding;{typed}".encode(page)
    assert in_code_page(page, names, settings=settings) == names
    assert "UTF-8" not in caplog.text

"""The provinces and states that freight records name outside the US and Canada."""

from functools import cache

from dva_pipeline.geo.place_names import word_key

# By country: GeoNames' number for a division, then its names and codes.
_NUMBERED = {
    "MX": "01 Aguascalientes AG AGS AGU; 02 Baja_California BC BCN; 03 Baja_California_Sur BS BCS;"
    "04 Campeche CM CAM CAMP; 05 Chiapas CS CHP CHIS; 06 Chihuahua CH CI CHH CHIH;"
    "07 Coahuila CU COA COAH; 08 Colima CL COL; 09 Ciudad_de_México Distrito_Federal DF CMX CDMX;"
    "10 Durango DG DGO DUR; 11 Guanajuato GJ GT GTO GUA; 12 Guerrero GR GRO; 13 Hidalgo HG HGO HID;"
    "14 Jalisco JA JAL; 15 Estado_de_México EM MEX EDOMEX; 16 Michoacán MH MIC MICH;"
    "17 Morelos MR MOR; 18 Nayarit NAY; 19 Nuevo_León NL NLE; 20 Oaxaca OA OAX; 21 Puebla PU PUE;"
    "22 Querétaro QA QT QE QRO QUE; 23 Quintana_Roo QR ROO QROO; 24 San_Luis_Potosí SL SLP;"
    "25 Sinaloa SI SIN; 26 Sonora SO SON; 27 Tabasco TA TB TAB; 28 Tamaulipas TM TAM TAMPS;"
    "29 Tlaxcala TL TLA TLAX; 30 Veracruz VL VE VER; 31 Yucatán YC YU YUC; 32 Zacatecas ZT ZAC",
    "IN": "02 Andhra_Pradesh AP; 03 Assam; 07 Delhi DL; 09 Gujarat GJ; 10 Haryana HR;"
    "11 Himachal_Pradesh HP; 12 Jammu_and_Kashmir JK; 13 Kerala KL; 16 Maharashtra MH; 17 Manipur;"
    "18 Meghalaya; 19 Karnataka KA; 20 Nagaland; 21 Odisha Orissa OD; 22 Puducherry Pondicherry;"
    "23 Punjab PB; 24 Rajasthan RJ; 25 Tamil_Nadu TN; 26 Tripura; 28 West_Bengal WB; 29 Sikkim;"
    "30 Arunachal_Pradesh; 31 Mizoram; 33 Goa; 34 Bihar; 35 Madhya_Pradesh MP; 36 Uttar_Pradesh UP;"
    "37 Chhattisgarh CG; 38 Jharkhand JH; 39 Uttarakhand; 40 Telangana TS",
    "AU": "01 Australian_Capital_Territory ACT; 02 New_South_Wales NSW; 03 Northern_Territory NT;"
    "04 Queensland QLD; 05 South_Australia SA; 06 Tasmania TAS; 07 Victoria VIC;"
    "08 Western_Australia WA",
    "BR": "01 Acre; 02 Alagoas; 03 Amapá; 04 Amazonas AM; 05 Bahia BA; 06 Ceará CE;"
    "07 Distrito_Federal DF; 08 Espírito_Santo ES; 11 Mato_Grosso_do_Sul; 13 Maranhão;"
    "14 Mato_Grosso; 15 Minas_Gerais MG; 16 Pará; 17 Paraíba PB; 18 Paraná PR; 20 Piauí;"
    "21 Rio_de_Janeiro RJ; 22 Rio_Grande_do_Norte RN; 23 Rio_Grande_do_Sul RS; 24 Rondônia;"
    "25 Roraima; 26 Santa_Catarina SC; 27 São_Paulo SP; 28 Sergipe; 29 Goiás GO; 30 Pernambuco PE;"
    "31 Tocantins",
    "DE": "01 Baden-Württemberg BW; 02 Bavaria Bayern BY; 05 Hesse Hessen;"
    "06 Lower_Saxony Niedersachsen; 07 North_Rhine-Westphalia Nordrhein-Westfalen NRW;"
    "08 Rhineland-Palatinate Rheinland-Pfalz; 09 Saarland; 10 Schleswig-Holstein; 11 Brandenburg;"
    "12 Mecklenburg-Vorpommern; 13 Saxony Sachsen; 14 Saxony-Anhalt Sachsen-Anhalt;"
    "15 Thuringia Thüringen",
}
# These only say which country it is.
_NAMED = {
    "CN": "Anhui Fujian Gansu Guangdong Guangxi Guizhou Hainan Hebei Heilongjiang Henan Hubei "
    "Hunan Jiangsu Jiangxi Jilin Liaoning Shaanxi Shandong Shanxi Sichuan Xinjiang Yunnan Zhejiang",
    "ES": "Andalusia Andalucía Aragón Asturias Basque_Country País_Vasco Cantabria Catalonia "
    "Cataluña Catalunya Castile_and_León Castilla_y_León Castilla-La_Mancha Extremadura Galicia "
    "La_Rioja Navarre Navarra Comunidad_Valenciana Comunidad_de_Madrid",
    "FR": "Auvergne-Rhône-Alpes Bourgogne-Franche-Comté Brittany Bretagne Centre-Val_de_Loire "
    "Grand_Est Hauts-de-France Île-de-France Normandy Normandie Nouvelle-Aquitaine Occitanie "
    "Pays_de_la_Loire Provence-Alpes-Côte_d'Azur",
    "GB": "Scotland Wales Northern_Ireland",
    "ID": "Bali Banten West_Java Jawa_Barat Central_Java Jawa_Tengah East_Java Jawa_Timur "
    "North_Sumatra Sumatera_Utara",
    "IT": "Abruzzo Apulia Puglia Calabria Campania Emilia-Romagna Lazio Liguria Lombardy Lombardia "
    "Marche Piedmont Piemonte Sardinia Sardegna Sicily Sicilia Tuscany Toscana Umbria Veneto",
    "NL": "Drenthe Flevoland Friesland Gelderland Limburg North_Brabant Noord-Brabant Overijssel "
    "North_Holland Noord-Holland South_Holland Zuid-Holland Zeeland",
    "PK": "Punjab Sindh Balochistan Khyber_Pakhtunkhwa",
    "ZA": "Eastern_Cape Free_State Gauteng KwaZulu-Natal Limpopo Mpumalanga Western_Cape",
}


def provinces_named(area: str) -> list[tuple[str, str | None]]:
    """Each country that has a province of this name or code, with its number where we know it."""
    return _provinces().get(word_key(area), [])


@cache
def _provinces() -> dict[str, list[tuple[str, str | None]]]:
    found: dict[str, list[tuple[str, str | None]]] = {}
    for country, entries in _NUMBERED.items():
        for number, *names in map(str.split, entries.split(";")):
            for name in names:
                found.setdefault(word_key(name), []).append((country, number))
    for country, listed in _NAMED.items():
        for name in listed.split():
            found.setdefault(word_key(name), []).append((country, None))
    return found

"""The words by which the operator's titles tell one series from another. All are folded."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TOPICS = _words(
    """agc agpe arranque bandera banderas capacidad cargo cargos caudal cee cere combustibles compra
    compras congestion consumo contrato contratos costo costos ddv delta descargas desviacion
    desviaciones emisiones enficc escasez excedente excedentes exportada importada exportacion
    exportaciones faer fazni garantias holgura humedad importacion importaciones indicador
    irradiacion irradiancia margen mc patrimonio presion prone reconciliacion reconciliaciones
    remuneracion rentas responsabilidad saldo tarifa temperatura transaccion transacciones trm
    turbinado velocidad venta ventas vertimiento vertimientos"""
)
"""Each names a series that we do not use, whatever stands beside it."""

QUALIFIERS = TOPICS | _words(
    """% 95 acumulada acumulado acumulados ajustada ajustado aritmetico atendida auxiliares bruta
    ciiu codigo comercial configuracion declarada declarado desconectable escenario estimada
    estimado flexible forecast frontera fronteras generadores grupo ideal inflexibilidades
    inflexible int internacional listado m3 marginal masa max maxima maximo mbtu media medio merito
    min minima minimo mm3 mpo operador operadores or parada ponderada ponderado porcentaje potencia
    ppp prediccion predespacho preideal prom promedio programada programado pronosticada pronostico
    proyeccion proyectada proyectado pruebas pss regulada regulado respaldo seg seguridad simulada
    tecnicas tie ties tipo upme variable"""
)
"""Beside the words of one of our series they make it another: `Generación Ideal`."""

SUBJECTS = {
    **dict.fromkeys(("generacion", "generation", "gen"), "metering"),
    **dict.fromkeys(("disponibilidad", "availability"), "availability"),
    **dict.fromkeys(("precio", "price"), "price"),
    **dict.fromkeys(("demanda", "demand"), "demand"),
    **dict.fromkeys(("perdidas", "perdida", "losses"), "losses"),
    **dict.fromkeys(("restricciones", "restrictions"), "restrictions"),
    **dict.fromkeys(("volumen", "nivel", "level"), "reservoir_level"),
    **dict.fromkeys(("obligacion", "oef"), "obligation"),
    **dict.fromkeys(("aportes", "inflow"), "inflow"),
}
"""What a word says is measured. A title with two of these is not one of our series."""

SAME_WORD = {
    "precios": "precio",
    "ofertas": "oferta",
    "alivio": "alivios",
    "obligaciones": "obligacion",
    "aporte": "aportes",
}

FILLERS = _words(
    """agente aliviadas alivios bolsa comercializador con de del despacho diaria diario dia embalse
    en energia firme hidricos historica horaria horario kw kwh mw mwh gwh nacional no oferta por
    real recurso redespacho rio sin sistema total util valor efectiva neta"""
)
"""With the words above, enough to cut up a heading in one case: `VOLUMENUTILDIARIOENERGIA`."""

METRIC_ID = re.compile(
    r"(?:pp|max)?(?:apor|capa?|carg|comp?|cons|cost|dda|dema|desc|desv|dispo?|ejec|esc|expo|gene"
    r"|impo|ind|irr|oblig|perdidasener|porc|prec|reco|remu|resp|rest|temp|vent|venta|vert|volu?)"
    r"(?:aliv|amb|apor|bols|carg|caudal|com|cont|decl|dem|efec|ener|esca|fazni|fuera|garant|gen"
    r"|global|idea|marg|masa|max|med|min|moneda|neg|net|no|ofer|or$|panel|pos|prog|prom|real|rec"
    r"|reg|segu|sin|trans|turb|uso|util|volu)\w*"
    r"|(?:emisiones|factoremision|listado|sntie|rentascong|excedenteagpe|vlr|ddv)\w*"
    r"|(?:im|ex)portmoneda\w*"
    r"|(?:g|pb|mpo)(?:ideal|prog|int|tie)(?:int|nal|tie|despacho|redespacho)?|mponal|ptb|ppbo\w*"
)
"""The operator builds its ids from these abbreviations, as in `PrecTransBolsa` and `DemaSIN`."""

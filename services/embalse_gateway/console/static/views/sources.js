// What to download from XM, and what each series makes possible.

import { h } from "../dom.js";
import { day } from "../format.js";
import * as part from "../parts.js";
import { t, term } from "../words.js";

// A kind of fact, and what XM calls it. Sinergox's titles are in Spanish in both languages.
const SOURCES = {
  plant: "ListadoGeneracion · ListadoRecursos + CapEfecNeta",
  metering: "Generación real · Gene · GReal",
  availability: "Disponibilidad real · DispoReal · DispReal",
  spot_price: "Precio de bolsa nacional · PrecBolsNaci · PB_Nal · trsd",
  demand: "Demanda real · DemaReal · DdaReal · adem",
  losses: "Pérdidas de energía · PerdidasEner · trsd",
  offer: "Precio de oferta · PrecOferDesp · OFEI · preofe",
  declared_availability: "Disponibilidad declarada · DispoDeclarada · OFEI",
  national_forecast: "PRON_SIN · dDEM",
  reservoir_level: "Volumen útil diario en energía · VoluUtilDiarEner",
  inflow: "Aportes en energía · AporEner + AporEnerMediHist",
  restrictions: "Restricciones aliviadas · RestAliv · trsd",
};

export function sourcesCard({ latest_days: latest }, hasPlants, title = t("sources")) {
  const loaded = (kind) => {
    const until = latest[kind] ?? (kind === "national_forecast" && latest.demand_forecast);
    if (kind === "plant" && hasPlants) return part.badge("final", t("sources.loaded"));
    return until
      ? part.badge("final", t("sources.until", day(until)))
      : part.badge("", t("missing"));
  };
  const names = (kind) => h("p.note", { lang: "es" }, SOURCES[kind]);
  const columns = [
    {
      title: t("sources.series"),
      wraps: true,
      cell: (k) => [h("strong", null, term(k)), names(k)],
    },
    { title: t("sources.unlocks"), wraps: true, cell: (kind) => t(`sources.${kind}`) },
    { title: t("sources.state"), cell: loaded },
  ];
  return part.card(
    { title, note: t("sources.about"), id: "sources" },
    part.table(columns, Object.keys(SOURCES)),
  );
}

// A dashboard leaves each panel's options open, so their types are named beside it.
import { Dashboard } from "@grafana/schema/dist/types/raw/dashboard/x/dashboard_types.gen";
import * as ui from "@grafana/schema/dist/types/common/common.gen";
import * as heatmap from "@grafana/schema/dist/types/raw/composable/heatmap/panelcfg/x/HeatmapPanelCfg_types.gen";
import * as timeline from "@grafana/schema/dist/types/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import * as table from "@grafana/schema/dist/types/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import * as series from "@grafana/schema/dist/types/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

// The panel's module.tsx adds `spanNulls`, which its published type lacks.
interface TimelineConfig extends timeline.FieldConfig {
  spanNulls?: boolean | number;
  insertNulls?: boolean | number;
}

export interface Checked {
  dashboard?: Dashboard;
  heatmap?: { options: heatmap.Options; custom: heatmap.FieldConfig };
  "state-timeline"?: { options: timeline.Options; custom: TimelineConfig };
  table?: { options: table.Options; custom: Partial<ui.TableFieldOptions> };
  timeseries?: { options: series.Options; custom: ui.GraphFieldConfig };
}

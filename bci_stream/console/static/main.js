import "./calibrate.js";
import { connection } from "./connection.js";
import "./controls.js";
import "./cursor.js";
import "./monitor.js";
import "./speller.js";
import { offerViews } from "./views.js";

connection.listen(offerViews);
connection.open();

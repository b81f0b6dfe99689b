"""The one tracker of objects in metres, for one camera and for several."""
